"""What receivers send: RTCM 3, u-blox UBX and Septentrio SBF, from files and live."""
