"""Errors that depend on how the two receivers and their antennas differ, and on how they move."""

from srgps.compiled import kernel
from srgps.error_model import Model
from srgps.gnss.combinations import is_channelled
from srgps.gnss.signals import GPS, QZSS
from srgps.numerics.matrices import dot
from srgps.records import Observed

_MOVING_M_S = 0.5
_ENCRYPTED = tuple(b"PWYD")
_NO_NAMES = tuple(name.ljust(7) for name in (b"", b"UNKNOWN", b"NONE", b"ADVNULL"))
_PLACEHOLDERS = tuple(int.from_bytes(name, "big") for name in _NO_NAMES)


@kernel
def antenna_is_unnamed(receiver: Observed) -> bool:
    """Whether the type is blank, or one of the words that receivers write for a blank."""
    start = 0
    for k in range(7):
        letter = max(int(receiver["antenna"][k]), 32)
        start = 256 * start + (letter - 32 if 97 <= letter <= 122 else letter)
    return start in _PLACEHOLDERS


@kernel
def antennas_differ(rover: Observed, base: Observed) -> bool:
    """Whether the two types differ. A blank and a NUL are alike, and the radome does not count."""
    differ = False
    for k in range(16):
        differ = differ or max(rover["antenna"][k], 32) != max(base["antenna"][k], 32)
    return differ


@kernel
def motion_share(model: Model, receiver: Observed) -> float:
    """The share of a carrier's variance that is added as white: multipath changes quickly on the move."""
    moving = min(dot(receiver["velocity_m_s"], receiver["velocity_m_s"]) / _MOVING_M_S**2, 1.0)
    return moving * model["moving_white_fraction"] ** 2


@kernel
def code_bias_m(model: Model, satellite: int, standing: bool, band: int, one: int, other: int) -> float:
    """The code bias at each receiver, given the RINEX attributes of what the two track.

    `standing` says that the satellite stands still in the sky.
    """
    share = 0.0
    if is_channelled(satellite, band):  # A receiver delays each frequency by its own amount.
        return max(model["code_bias_m"], model["channel_code_bias_m"])
    if standing:  # So does its multipath.
        share = 1.0
    elif one != other:
        # Data and pilot are parts of one signal. P(Y), and C/A on L1, are signals of their own.
        legacy = satellite // 100 in (GPS, QZSS) and (band == 1 or one in _ENCRYPTED or other in _ENCRYPTED)
        share = 1.0 if legacy else 0.5
    return max(model["code_bias_m"], share * model["unlike_code_bias_m"])
