"""The fixed-size records that pass between stages, one for each epoch.

    source -EPOCH-> Observables -OBSERVED-> Geometry-Free Filter -FILTERED-> Double Difference -PAIRED->
    Float Solution -FLOAT-> Bootstrap Fixing -FIXED-> Protection Level -SOLUTION-> sink

`sequential` needs only the `SINGLES` record that `PAIRED` and `FLOAT` each hold, and `solve` passes it alone.

Only the first `count` entries of a per-channel or per-satellite field hold data. Times are integer
nanoseconds of GPS time, vectors are Earth-fixed unless named otherwise, and a symmetric matrix is stored
as its lower triangle, row after row.
"""

import functools
from enum import IntEnum
from typing import Any

import numpy as np

from srgps.record import Record

MAX_CHANNELS = 320
MAX_SATELLITES = 48  # At one receiver. With more in view, the highest are kept.
MAX_PAIRED = 40  # In one solution.
MAX_AMBIGUITIES = 2 * (MAX_PAIRED - 1)
LANES = 3  # The bands that are kept of one satellite.

# Satellites of one system that a receiver may delay differently.
GEOSTATIONARY, BEIDOU_2, BEIDOU_3 = 1, 2, 3

# Bits of a channel's flags.
LOST_LOCK = 1  # The carrier may have slipped since the last epoch (RINEX LLI bit 0).
UNFIXABLE = 2  # The carrier may be off by a fraction for now: never fix it (RINEX LLI bit 1).
HALF_CYCLE = 4  # The ambiguity is a whole number of half cycles: the polarity is unknown.
SQUARING = 8  # The loop ignores polarity and was checked once only: after a slip, treat as HALF_CYCLE.

# Bits of a satellite's events.
NEW_ARC = 1  # The carriers' ambiguities start afresh here, for any reason.
SLIP = 2  # ... because a slip was flagged or found.
FLAGGED = 4  # ... and it was the receiver that flagged it.
EXCLUDED = 8  # A monitor keeps this satellite out of the solution or the fix.


class Status(IntEnum):
    """What kind of solution an epoch has. The CSV holds the name in lower case."""

    NONE = 0
    ALERT = 1
    FLOAT = 2
    PARTIAL = 3
    FIXED = 4


class Source(IntEnum):
    """Where a part of the baseline's variance comes from."""

    IONOSPHERE = 0
    TROPOSPHERE = 1  # With the orbits.
    CARRIER = 2  # Noise and multipath.
    ANTENNAS = 3  # Constant errors of the carriers.
    CODE = 4  # It counts only where integers are not fixed.
    BASE_AGE = 5


SOURCES = len(Source)


class Reason(IntEnum):
    """Why an epoch is not available. The CSV holds `text`."""

    NONE = 0
    NO_EPHEMERIS = 1
    NO_CODE_POSITION = 2
    TOO_FEW_SATELLITES = 3
    NO_BASE_DATA = 4
    BASE_DATA_LATE = 5
    BASE_DATA_MALFORMED = 6
    BASE_RESTARTED = 7
    FLOAT_RESIDUALS = 8
    FIXED_RESIDUALS = 9
    MODEL_MISFIT = 10
    AMBIGUITIES_NOT_FIXED = 11
    VPL_ABOVE_LIMIT = 12
    HPL_ABOVE_LIMIT = 13
    NO_ATTITUDE = 14
    SHORT_REDUNDANCY = 15
    EVENT_IN_A_GAP = 16

    @property
    def text(self) -> str:
        """A few fixed words; none for an available epoch."""
        return self.name.lower().replace("_", " ") if self else ""


def _triangle(size: int) -> int:
    return size * (size + 1) // 2


def _record(*fields: tuple[Any, ...]) -> np.dtype:
    packed: Any = np.dtype(list(fields), align=True)
    formats, offsets = zip(*packed.fields.values(), strict=True)
    itemsize = (
        -(-packed.itemsize // 64) * 64
    )  # GNU Radio's buffers are whole pages, and odd sizes bloat them.
    return np.dtype(
        {"names": packed.names, "formats": formats, "offsets": offsets, "itemsize": itemsize}, align=True
    )


#: What one receiver measured: a channel for each satellite and signal, in any order.
EPOCH = _record(
    ("time_ns", "i8"),  # The receiver's own time tag. Tags increase strictly.
    ("count", "i4"),
    ("antenna", "u1", 20),  # The RINEX antenna type in ASCII; zeros when unknown.
    ("code_m", "f8", MAX_CHANNELS),  # NaN when missing, as are the next three.
    ("phase_cycles", "f8", MAX_CHANNELS),  # Grows with range, as in RINEX.
    ("doppler_hz", "f4", MAX_CHANNELS),
    ("cn0_dbhz", "f4", MAX_CHANNELS),
    ("satellite", "i2", MAX_CHANNELS),  # See gnss.signals.
    ("band", "u1", MAX_CHANNELS),  # The RINEX 3.04 digit, as a number.
    ("attribute", "u1", MAX_CHANNELS),  # The RINEX letter in ASCII.
    ("flags", "u1", MAX_CHANNELS),
)


class Epoch(Record):
    """One `EPOCH` record."""


_RECEIVER = (
    ("time_ns", "i8"),  # The true instant of reception.
    ("interval_s", "f8"),  # Since this receiver's previous epoch; 0 on the first.
    ("clock_s", "f8"),  # Tag minus true time.
    ("position_m", "f8", 3),  # From this receiver's code alone.
    ("velocity_m_s", "f8", 3),
    ("velocity_sigma_m_s", "f8"),  # Of each component.
    ("count", "i4"),  # The first satellites, with code and carrier on lanes 0 and 1, as the paper needs.
    ("tracked", "i4"),  # Those and the rest.
    ("reason", "u1"),  # Why there are no satellites.
    ("antenna", "u1", 20),
    ("code_m", "f8", (MAX_SATELLITES, LANES)),
    ("phase_m", "f8", (MAX_SATELLITES, LANES)),
    ("wavelength_m", "f8", (MAX_SATELLITES, LANES)),
    ("lock_ns", "i8", (MAX_SATELLITES, LANES)),  # Since when it has been tracked; 0 for a code alone.
    ("satellite_m", "f8", (MAX_SATELLITES, 3)),  # At transmission.
    ("satellite_m_s", "f8", (MAX_SATELLITES, 3)),
    ("satellite_drift", "f8", MAX_SATELLITES),  # Of its clock, in seconds per second.
    ("flight_s", "f8", MAX_SATELLITES),  # From transmission to `time_ns`.
    ("arc_ns", "i8", MAX_SATELLITES),  # When lanes 0 and 1 were last broken. It identifies their arc.
    ("code_variance_m2", "f8", (MAX_SATELLITES, LANES)),  # Of the time-correlated error, by the error model.
    ("phase_variance_m2", "f8", (MAX_SATELLITES, LANES)),
    ("azimuth_rad", "f4", MAX_SATELLITES),
    ("elevation_rad", "f4", MAX_SATELLITES),
    ("cn0_dbhz", "f4", (MAX_SATELLITES, LANES)),
    ("orbit_sigma_m", "f4", MAX_SATELLITES),
    ("satellite", "i2", MAX_SATELLITES),
    ("family", "u1", MAX_SATELLITES),  # `GEOSTATIONARY`, `BEIDOU_2`, `BEIDOU_3` or 0.
    ("band", "u1", (MAX_SATELLITES, LANES)),  # 0 for an empty lane. Of a pair, the higher frequency first.
    ("code_attribute", "u1", (MAX_SATELLITES, LANES)),
    ("phase_attribute", "u1", (MAX_SATELLITES, LANES)),
    ("flags", "u1", (MAX_SATELLITES, LANES)),
    ("group", "u1", MAX_SATELLITES),  # Satellites with like signals share a number.
    ("events", "u1", MAX_SATELLITES),
)

#: The chosen signals of each satellite, with arcs, and the receiver's own position and clock.
OBSERVED = _record(*_RECEIVER)


class Observed(Record):
    """One `OBSERVED` record."""


#: The same with the averaged widelanes. Only differences within a group have a meaning.
FILTERED = _record(
    *_RECEIVER,
    ("widelane_cycles", "f8", MAX_SATELLITES),
    ("widelane_covariance", "f8", _triangle(MAX_SATELLITES)),
)


class Filtered(Observed):
    """One `FILTERED` record."""


_PAIR = (
    ("time_ns", "i8"),  # The instant of the baseline: the rover's true time, to the nearest millisecond.
    ("base_m", "f8", 3),  # The base's position, good to some metres.
    ("baseline_m", "f8", 3),  # Rover minus base: the best estimate so far.
    ("count", "i4"),
    ("reason", "u1"),
    ("base_surveyed", "?"),  # `base_m` is the position that the user gave.
    ("base_age_s", "f8"),  # The rover's time less that of the base's data.
    ("satellite", "i2", MAX_PAIRED),
    ("group", "u1", MAX_PAIRED),  # A group's satellites are adjacent, and its first is the master.
    ("events", "u1", MAX_PAIRED),
    ("azimuth_rad", "f4", MAX_PAIRED),
    ("elevation_rad", "f4", MAX_PAIRED),
    ("cn0_dbhz", "f4", MAX_PAIRED),  # At the rover, on the first band.
    ("widelane_cycles", "f8", MAX_PAIRED),  # The filtered double difference against the master.
    ("widelane_sigma_cycles", "f4", MAX_PAIRED),
)

_SIGNALS = MAX_PAIRED, LANES

#: Between-receiver differences of every signal that both ends have. Vectors here are east, north and up.
SINGLES = _record(
    *_PAIR,
    ("axes", "f8", (3, 3)),  # East, north and up at the base.
    ("timing_variance_m2", "f8"),  # Of each baseline component, from bringing both ends to one instant.
    ("zenith_sigma_m", "f8"),  # Of the tropospheric delay that all satellites share.
    ("centre_sigma_m", "f8"),  # Of the height between the upper and the lower bands' phase centres.
    ("code_groups", "i4"),
    ("phase_groups", "i4"),
    ("fresh", "?"),  # No earlier record used this epoch of the base.
    ("lanes", "u1", MAX_PAIRED),
    ("geometry", "f8", (MAX_PAIRED, 3)),  # Change of a satellite's differences with the baseline.
    ("zenith_mapping", "f4", MAX_PAIRED),
    ("ionosphere_sigma_m", "f4", MAX_PAIRED),  # At the frequency of L1.
    ("troposphere_sigma_m", "f4", MAX_PAIRED),  # With all else that is slow and alike on every band.
    ("age_variance_m2", "f4", (MAX_PAIRED, 2)),  # From carrying the base: alike on all bands; ionospheric.
    ("band", "u1", _SIGNALS),
    ("code_group", "u1", _SIGNALS),  # Signals with one number have one unknown delay in common.
    ("phase_group", "u1", _SIGNALS),
    ("flags", "u1", _SIGNALS),
    ("wavelength_m", "f8", _SIGNALS),
    ("code_m", "f8", _SIGNALS),  # Observed minus computed at `baseline_m`.
    ("phase_m", "f8", _SIGNALS),
    ("arc_ns", "i8", _SIGNALS),  # When this unbroken carrier began, which identifies it; 0 for no carrier.
    ("code_variance_m2", "f4", _SIGNALS),  # Time-correlated.
    ("phase_variance_m2", "f4", _SIGNALS),
    ("motion_variance_m2", "f4", _SIGNALS),  # White, of the carrier, from antennas that move.
    ("code_bias_variance_m2", "f4", _SIGNALS),
    ("phase_bias_variance_m2", "f4", _SIGNALS),
    # Float Solution fills the rest: each code averaged along its carrier.
    ("scatter_statistic", "f8"),  # The sum of the squared sigmas by which the codes miss their means.
    ("scatter_freedom", "i4"),
    ("backward", "?"),  # The means are of later epochs, not of earlier ones.
    ("smoothed_m", "f8", _SIGNALS),
    ("smoothed_variance_m2", "f4", _SIGNALS),  # With its bias, and with what its own misfit shows.
    ("smoothed_ionosphere_m", "f4", _SIGNALS),  # The mean of `ionosphere_sigma_m` over the samples...
    ("smoothed_memory", "f4", _SIGNALS),  # ... and of their slow errors' correlation with the present ones.
)


class Singles(Record):
    """One `SINGLES` record."""


#: Double differences against each group's master, with the variance of each satellite's own share.
PAIRED = _record(
    *_PAIR,
    ("timing_variance_m2", "f8"),  # Of each baseline component, from bringing both ends to one instant.
    ("carrier_bias_variance_m2", "f8"),  # Constant over an arc, of each single difference.
    ("zenith_variance_m2", "f8"),  # Of the tropospheric delay that all satellites share...
    ("zenith_mapping", "f8", MAX_PAIRED),  # ... each in this proportion.
    ("geometry", "f8", (MAX_PAIRED, 3)),  # Change of a satellite's single difference with the baseline.
    ("wavelength_m", "f8", (MAX_PAIRED, 2)),
    ("code_m", "f8", (MAX_PAIRED, 2)),  # Observed minus computed at `baseline_m`; 0 for a master.
    ("phase_m", "f8", (MAX_PAIRED, 2)),
    ("code_variance_m2", "f8", (MAX_PAIRED, 2)),  # Time-correlated, of the single difference.
    ("phase_variance_m2", "f8", (MAX_PAIRED, 2)),
    ("motion_variance_m2", "f8", (MAX_PAIRED, 2)),  # White, of the carriers, from antennas that move.
    ("code_bias_variance_m2", "f8", (MAX_PAIRED, 2)),
    ("ionosphere_variance_m2", "f8", MAX_PAIRED),  # On the first band.
    ("troposphere_variance_m2", "f8", MAX_PAIRED),  # With all else that is slow and alike on both bands.
    ("arc_ns", "i8", MAX_PAIRED),
    ("flags", "u1", (MAX_PAIRED, 2)),
    ("widelane_covariance", "f8", _triangle(MAX_PAIRED)),  # Of single differences, biases included.
    ("stands_still", "u1", MAX_PAIRED),  # The satellite is geostationary.
    ("singles", SINGLES),
)


class Paired(Record):
    """One `PAIRED` record."""


_ESTIMATE = (
    *_PAIR,
    ("n_satellites", "i4"),
    ("n_ambiguities", "i4"),
    ("widening", "f8"),  # The factor by which the monitors have multiplied every sigma.
    ("float_statistic", "f8"),  # Weighted sum of squared residuals.
    ("float_dof", "i4"),
)

#: Baseline and real-valued ambiguities.
FLOAT = _record(
    *_ESTIMATE,
    ("geometry_free", "?"),  # The prior is the filtered widelanes, and integers must be chosen from it.
    ("variance_factor", "f8"),  # What the monitors have multiplied the covariances by.
    ("lasting", "f8"),  # The share of the code's variance that they count as a bias.
    ("ambiguity_cycles", "f8", MAX_AMBIGUITIES),
    ("halved", "u1", MAX_AMBIGUITIES),  # This one is counted in half cycles.
    ("owner", "u1", MAX_AMBIGUITIES),  # The index of each ambiguity's satellite...
    ("master", "u1", MAX_AMBIGUITIES),  # ... and of that satellite's master.
    ("lane", "u1", MAX_AMBIGUITIES),  # 0 or 1 for a band, 2 for the widelane.
    ("unfixable", "u1", (MAX_PAIRED, 3)),  # By satellite and lane.
    ("prior_cycles", "f8", MAX_AMBIGUITIES),
    ("covariance", "f8", _triangle(3 + MAX_AMBIGUITIES)),  # Baseline first, then ambiguities.
    ("prior_covariance", "f8", _triangle(MAX_AMBIGUITIES)),
    ("paired", PAIRED),  # Set only where the next stage needs the measurements.
)


class Float(Record):
    """One `FLOAT` record."""


_FIXED = (
    *_ESTIMATE,
    ("covariance_m2", "f8", (3, 3)),  # Of the baseline, given that the fixed integers are right.
    ("n_fixed", "i4"),
    ("touchdown", "?"),  # The baseline starts at the touchdown point, not at the base's antenna.
    ("p_incorrect_fix", "f8"),
    ("fixed_statistic", "f8"),  # Weighted sum of squared distances to the integers; `n_fixed` degrees.
    ("banked", "?"),  # The covariance allows for every member of the bank of error models.
    ("scales", "f4", 3),  # Of the member that the data prefers: atmosphere, carrier and code.
    ("variance_shares", "f4", (2, SOURCES)),  # Of the horizontal and the vertical variance, by `Source`.
    ("code_residual_m", "f4", MAX_PAIRED),  # On the first band; NaN where there is none.
    ("phase_residual_m", "f4", MAX_PAIRED),
)

#: The baseline after fixing.
FIXED = _record(
    *_FIXED,
    ("choices", "f8"),  # This solution is one of several that the data could have picked: divide risks by it.
    ("subset_choices", "f8"),  # The same for the subsets.
    ("subsets", "i4"),  # How many of the following there are: one for each satellite, left out.
    ("p_incorrect_subset", "f8"),  # That some satellite is faulty, and the fix without it wrong.
    ("separation_m", "f4", (MAX_PAIRED, 3)),  # That solution less this one: east, north and up.
    ("subset_variance_m2", "f4", (MAX_PAIRED, 2)),  # Along its longer horizontal axis, and vertical.
)


class Fixed(Record):
    """One `FIXED` record."""


#: The product. Levels are NaN under `Status.ALERT` and `Status.NONE`, and the baseline is under the latter.
SOLUTION = _record(
    *_FIXED,
    ("enu_m", "f8", 3),
    ("sigma_enu_m", "f8", 3),
    ("vpl_m", "f8"),
    ("hpl_m", "f8"),
    ("vpl_fault_free_m", "f8"),  # With no allowance for a faulty satellite.
    ("hpl_fault_free_m", "f8"),
    ("marker_height_m", "f8"),  # The rover's marker above the ellipsoid, and above the geoid; NaN if unknown.
    ("marker_altitude_m", "f8"),
    ("status", "u1"),
    ("available", "?"),
)


class Solved(Record):
    """One `SOLUTION` record."""


def for_kernel(records: np.ndarray) -> np.ndarray:
    """The records as a plain array, copied only if need be. Any other kind would be compiled for anew."""
    return np.require(records, requirements=["C", "A", "W"])


@functools.cache
def _shared_bytes(old: Any, new: Any) -> int:
    shared = 0
    for name, (kind, offset) in new.fields.items():
        if old.fields.get(name) != (kind, offset):
            break
        shared = offset + kind.itemsize
    return shared


def _as_bytes(records: np.ndarray) -> np.ndarray:
    return np.ndarray((len(records), records.itemsize), np.uint8, np.ascontiguousarray(records))


def carry_over(records: np.ndarray, layout: np.dtype, unset_from: str = "") -> np.ndarray:
    """New records that start with the fields that both layouts start with, and are zero elsewhere.

    Fields from `unset_from` on are left unset instead, to save time where they are mostly unused.
    """
    fields: Any = layout.fields
    result, shared = np.empty(len(records), layout), _shared_bytes(records.dtype, layout)
    _as_bytes(result)[:, :shared] = _as_bytes(records)[:, :shared]
    _as_bytes(result)[:, shared : fields[unset_from][1] if unset_from else None] = 0
    return result


def _part_bytes(records: np.ndarray, field: str) -> np.ndarray:
    part = records[field]
    return part.view(np.dtype((np.void, part.itemsize)))[:, None].view(np.uint8)


def part_of(records: np.ndarray, field: str) -> np.ndarray:
    """A copy of a field that is itself a record. Copying its bytes is far quicker than NumPy's way."""
    return _part_bytes(records, field).copy().view(records.dtype[field])[:, 0]


def put_part(records: np.ndarray, field: str, parts: np.ndarray) -> None:
    """The reverse of `part_of`."""
    _part_bytes(records, field)[:] = _as_bytes(parts)
