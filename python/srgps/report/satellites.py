"""What the report keeps of each satellite, and the dilution of precision that they give together."""

import numpy as np

from srgps.gnss.signals import GLONASS, SATELLITE_SLOTS
from srgps.records import EXCLUDED, NEW_ARC, SLIP
from srgps.report.binning import Envelope, Means
from srgps.report.evidence import in_use

#: Per-satellite fields of `SOLUTION`.
SIGNALS = ("phase_residual_m", "code_residual_m", "cn0_dbhz")
DOPS = ("PDOP", "HDOP", "VDOP")
_SERIES = (
    *("sky_east", "sky_north", "widelane_cycles", "sigma_cycles", "master", "restart", "slip", "exclusion"),
    *SIGNALS,
)
_SINGULAR = 1e-9


def signals_of(solutions: np.ndarray) -> dict[str, np.ndarray]:
    """Each of `SIGNALS` (n, MAX_PAIRED), with NaN where there is none."""
    used = in_use(solutions)
    fitted = used & solutions["banked"][:, None]
    # The residual of an unfixed carrier holds its ambiguity, and GLONASS's are never fixed.
    mostly_fixed = 2 * solutions["n_fixed"] > solutions["n_ambiguities"]
    fixed = fitted & mostly_fixed[:, None] & (solutions["satellite"] // 100 != GLONASS)
    known = fixed, fitted, used & (solutions["cn0_dbhz"] > 0)
    return {
        name: np.where(where, solutions[name], np.nan) for name, where in zip(SIGNALS, known, strict=True)
    }


def dilutions(solutions: np.ndarray) -> dict[str, np.ndarray]:
    """Each of `DOPS` for the satellites in use, with equal weights and one clock. NaN for too few."""
    azimuth, elevation = (solutions[name].astype(float) for name in ("azimuth_rad", "elevation_rad"))
    flat = np.cos(elevation)
    rows = np.stack([flat * np.sin(azimuth), flat * np.cos(azimuth), np.sin(elevation), flat**0], axis=2)
    rows = np.where(in_use(solutions)[..., None], np.nan_to_num(rows), 0)
    normals = rows.transpose(0, 2, 1) @ rows
    sound, variances = np.linalg.det(normals) > _SINGULAR, np.full((len(solutions), 4), np.nan)
    variances[sound] = np.linalg.inv(normals[sound]).diagonal(axis1=1, axis2=2)
    east, north, up, _ = variances.T
    return dict(zip(DOPS, np.sqrt([east + north + up, east + north, up]), strict=True))


class Satellites:
    """Takes `SOLUTION` records, in flat memory."""

    def __init__(self) -> None:
        self._series = Envelope(len(_SERIES) * SATELLITE_SLOTS, 256)
        self._means = Means(SATELLITE_SLOTS, 4)

    @property
    def bin_ns(self) -> int:
        """The present width of a bin."""
        return self._series.bin_ns

    def bounds(self, satellite: int, name: str) -> tuple[np.ndarray, np.ndarray]:
        """The least and greatest value of one satellite's series, in every bin."""
        channel = _SERIES.index(name) * SATELLITE_SLOTS + satellite
        return self._series.low[channel], self._series.high[channel]

    def means(self, satellite: int) -> tuple[float, float, float, float]:
        """Mean elevation in degrees and C/N0, and the root mean square of carrier and code residuals."""
        elevation_rad, cn0_dbhz, carrier_m2, code_m2 = self._means.of(satellite)
        return np.degrees(elevation_rad), cn0_dbhz, np.sqrt(carrier_m2), np.sqrt(code_m2)

    def add(self, solutions: np.ndarray, elapsed_ns: np.ndarray, signals: dict[str, np.ndarray]) -> None:
        """Take the next batch, with its `signals_of`."""
        used = in_use(solutions)
        satellite, events, azimuth_rad, elevation_rad = (
            solutions[name][used] for name in ("satellite", "events", "azimuth_rad", "elevation_rad")
        )
        carrier_m, code_m, cn0_dbhz = (signals[name][used] for name in SIGNALS)
        self._means.add(satellite, np.column_stack([elevation_rad, cn0_dbhz, carrier_m**2, code_m**2]))
        radius = 1 - elevation_rad / (np.pi / 2)
        first_of_group = (np.diff(solutions["group"].astype(int), prepend=-1) != 0)[used]
        master = np.flatnonzero(first_of_group)[np.cumsum(first_of_group) - 1]
        differenced = np.where(first_of_group, np.nan, 1.0)  # A master has no widelane of its own.
        values = (
            *(radius * np.sin(azimuth_rad), radius * np.cos(azimuth_rad)),
            *(solutions[name][used] * differenced for name in ("widelane_cycles", "widelane_sigma_cycles")),
            *(satellite[master], (events | events[master]) & NEW_ARC > 0),
            *(events & SLIP > 0, events & EXCLUDED > 0),
            *(carrier_m, code_m, cn0_dbhz),
        )
        channels = SATELLITE_SLOTS * np.arange(len(_SERIES))[:, None] + satellite
        self._series.add(np.repeat(elapsed_ns, used.sum(axis=1)), channels, np.array(values))
