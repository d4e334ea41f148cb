"""The signals that are sought in samples, with what the search needs to know of each."""

from typing import NamedTuple

import numpy as np

from srgps.gnss.signals import FREQUENCY_HZ, GALILEO, GPS, QZSS
from srgps.simulation import codes

CARRIERS_HZ = {band: float(FREQUENCY_HZ[GPS, band]) for band in (1, 2, 5)}
#: The least of a signal that must lie on each side of its carrier.
LOBE_HZ = {1: 0.5e6, 2: 0.5e6, 5: 4e6}
NEAR_HZ = 10e3  # On L1: 5 kHz of Doppler, and an oscillator that is 3 ppm off.
SETTLING_S = 0.1  # A radio's first samples are often broken.


class Signal(NamedTuple):
    """One kind of signal. Of a signal with a pilot, the part that is sought has half of its power."""

    name: str  # As GNSS-SDR has it.
    title: str
    system: int
    band: int
    prns: range
    period_s: float  # Of the code.
    size: int  # The samples in a period, at the rate at which it is searched.
    look_periods: int  # Over which a candidate is measured.
    grid_periods: int  # Of those, how many go into the search of every delay and Doppler shift.
    grid_steps: int  # Doppler shifts tried in each 1 / `period_s`.

    @property
    def carrier_hz(self) -> float:
        """The nominal frequency."""
        return CARRIERS_HZ[self.band]

    def chips(self, prn: int, program: str) -> np.ndarray | None:
        """A period in equal parts, or None when the code is not at hand. `program` is GNSS-SDR."""
        if self.band == 5:
            return (codes.l5_code if self.system == GPS else codes.e5a_code)(prn, True)
        if self.band == 2:
            return np.outer(codes.cm_code(prn), (1, 0)).ravel()  # CL is left out.
        if self.system == GALILEO:
            table = codes.e1_codes(program)
            return None if table is None else np.outer(table[1, prn - 1], (1, -1)).ravel()
        return codes.ca_code(prn, self.system == QZSS)


L1_CA = Signal("1C", "L1 C/A", GPS, 1, codes.GPS_PRNS, 0.001, 2048, 80, 30, 2)
#: In the order in which GNSS-SDR numbers its channels.
SIGNALS = (
    L1_CA,
    Signal("2S", "L2C", GPS, 2, codes.GPS_PRNS, 0.020, 20480, 5, 2, 1),
    Signal("L5", "L5", GPS, 5, codes.GPS_PRNS, 0.001, 16384, 30, 8, 2),
    Signal("1B", "E1", GALILEO, 1, codes.GALILEO_PRNS, 0.004, 12288, 20, 5, 1),
    Signal("5X", "E5a", GALILEO, 5, codes.GALILEO_PRNS, 0.001, 16384, 30, 8, 2),
    L1_CA._replace(name="J1", system=QZSS, prns=codes.QZSS_PRNS),
)
