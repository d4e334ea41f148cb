"""Running receivers: serial ports, TCP and NTRIP, solved as their data comes."""
