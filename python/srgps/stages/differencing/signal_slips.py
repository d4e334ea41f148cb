"""Unbroken arcs of each differenced carrier, on any number of bands.

Each carrier's change is held against a fit of all the others' changes, with a free motion and a free clock
for each group. So one band is enough, and nothing that is common to a band of one receiver is a slip.
"""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.error_model import Model
from srgps.gnss.combinations import is_channelled
from srgps.numerics.robust_fit import COLUMNS, GROUP, SHOWN, VALUE, WEIGHT, robust_fit
from srgps.record import Record
from srgps.records import (
    FLAGGED,
    HALF_CYCLE,
    LANES,
    LOST_LOCK,
    NEW_ARC,
    SLIP,
    SQUARING,
    UNFIXABLE,
    Observed,
    Singles,
)
from srgps.stages.differencing.carrying import drift_variances
from srgps.stages.differencing.pair_slips import BASELINE_SIGMA_M, FLUTTER_M
from srgps.stages.observables.arcs import MAX_GAP_S, SLIP_SIGMAS
from srgps.stages.weighting import L1_M, change_variance

# A record is compared with the one before. One that takes up a new epoch of the base is compared with the
# last that did so, since carrying the base has blurred those between.
_PREVIOUS, _FRESH = 0, 1
_LEAST_SHOWN = 0.02

SINGLES_TRACK = np.dtype([("time_ns", "i8", 2)], align=True)

#: What is remembered of one band of one satellite. Pairs are of the two kinds of record, or of the two ends.
SIGNAL_TRACK = np.dtype(
    [
        ("seen_ns", "i8", 2),
        ("phase_m", "f8", 2),
        ("geometry", "f8", (2, 3)),
        ("age_variance_m2", "f8"),  # At the last fresh record.
        ("arc_ns", "i8"),
        ("key", "i8"),
        ("lock_ns", "i8", 2),
        ("turned", "u1", 2),  # That end's loop ignores polarity, and may have slipped since it checked it.
    ],
    align=True,
)


class SinglesTrack(Record):
    """One `SINGLES_TRACK` record."""


class SignalTrack(Record):
    """One `SIGNAL_TRACK` record."""


@kernel
def _age_variance_m2(singles: Singles, i: int, lane: int) -> float:
    dispersion = (singles["wavelength_m"][i, lane] / L1_M) ** 4
    return singles["age_variance_m2"][i, 0] + dispersion * singles["age_variance_m2"][i, 1]


@kernel
def _fill_row(
    signal: SignalTrack, model: Model, elapsed_s: float, fading: tuple[float, float], singles: Singles,
    i: int, lane: int, row: np.ndarray,
) -> None:  # fmt: skip
    """One carrier's change. `fading` is the variance of the change of a unit carrier error and slow error."""
    kind, dispersion = int(singles["fresh"]), (singles["wavelength_m"][i, lane] / L1_M) ** 4
    variance_m2 = fading[0] * singles["phase_variance_m2"][i, lane] + FLUTTER_M**2
    variance_m2 += 2 * singles["motion_variance_m2"][i, lane]
    variance_m2 += fading[1] * (
        dispersion * singles["ionosphere_sigma_m"][i] ** 2 + singles["troposphere_sigma_m"][i] ** 2
    )
    if singles["fresh"]:
        variance_m2 += signal["age_variance_m2"] + _age_variance_m2(singles, i, lane)
    else:
        alike_m2, ionosphere_m2 = drift_variances(
            model, elapsed_s, elapsed_s, math.sin(singles["elevation_rad"][i])
        )
        variance_m2 += alike_m2 + dispersion * ionosphere_m2
    for axis in range(3):
        row[axis] = singles["geometry"][i, axis]
        variance_m2 += ((row[axis] - signal["geometry"][kind, axis]) * BASELINE_SIGMA_M) ** 2
    row[VALUE], row[WEIGHT] = singles["phase_m"][i, lane] - signal["phase_m"][kind], 1 / variance_m2
    row[GROUP] = singles["phase_group"][i, lane]


@kernel
def _remember(signal: SignalTrack, singles: Singles, i: int, lane: int) -> None:
    for kind in range(_FRESH + 1 if singles["fresh"] else _FRESH):
        signal["seen_ns"][kind], signal["phase_m"][kind] = singles["time_ns"], singles["phase_m"][i, lane]
        for axis in range(3):
            signal["geometry"][kind, axis] = singles["geometry"][i, axis]
    if singles["fresh"]:
        signal["age_variance_m2"] = _age_variance_m2(singles, i, lane)


@kernel
def continue_signal_arcs(
    track: SinglesTrack, signals: np.ndarray, rover: Observed, base: Observed, rows: np.ndarray,
    lanes: np.ndarray, model: Model, singles: Singles,
) -> None:  # fmt: skip
    """Fill `arc_ns`, `events` and `flags`. `signals` holds a `SIGNAL_TRACK` for each satellite and band."""
    count, kind = len(rows), int(singles["fresh"])
    elapsed_s = (singles["time_ns"] - track["time_ns"][kind]) * 1e-9
    fading = change_variance(model, 1.0, elapsed_s), -2 * math.expm1(-elapsed_s / model["slow_tau_s"])
    changes, places, tested = np.empty((LANES * count, COLUMNS)), np.full((count, LANES), -1), 0
    for i in range(count):
        for lane in range(singles["lanes"][i]):
            if math.isnan(singles["phase_m"][i, lane]):
                continue
            signal = signals[singles["satellite"][i], singles["band"][i, lane]]
            locks_ns = (
                rover["lock_ns"][rows[i, 0], lanes[i, lane, 0]],
                base["lock_ns"][rows[i, 1], lanes[i, lane, 1]],
            )
            present = (
                signal["seen_ns"][_PREVIOUS] == track["time_ns"][_PREVIOUS]
                and signal["key"] == lanes[i, lane, 2]
            )
            locked = signal["lock_ns"][0] == locks_ns[0] and signal["lock_ns"][1] == locks_ns[1]
            signal["lock_ns"][0], signal["lock_ns"][1], signal["key"] = (
                locks_ns[0],
                locks_ns[1],
                lanes[i, lane, 2],
            )
            if present and not locked:
                singles["events"][i] |= SLIP | FLAGGED
            elif (
                present
                and 0 < elapsed_s <= MAX_GAP_S
                and signal["arc_ns"] <= signal["seen_ns"][kind] == track["time_ns"][kind]
            ):
                _fill_row(signal, model, elapsed_s, fading, singles, i, lane, changes[tested])
                places[i, lane], tested = tested, tested + 1
    vouched = robust_fit(changes[:tested], SLIP_SIGMAS, np.zeros(3)) >= 1
    for i in range(count):
        struck = False
        for lane in range(singles["lanes"][i]):
            struck = struck or (vouched and places[i, lane] >= 0 and changes[places[i, lane], WEIGHT] == 0)
        for lane in range(singles["lanes"][i]):
            if math.isnan(singles["phase_m"][i, lane]):
                continue
            signal, place = signals[singles["satellite"][i], singles["band"][i, lane]], places[i, lane]
            # Beside a band that slipped, another is kept only if its own test would have seen a cycle.
            blind = (
                place < 0
                or changes[place, WEIGHT] * singles["wavelength_m"][i, lane] ** 2 < (2 * SLIP_SIGMAS) ** 2
            )
            slipped = struck and blind
            # The fit can bend to a carrier that nothing else checks. One alone in its group does no harm.
            if slipped or not vouched or place < 0 or 1e-6 < changes[place, SHOWN] < _LEAST_SHOWN:
                signal["arc_ns"] = singles["time_ns"]
                singles["events"][i] |= NEW_ARC | (SLIP if slipped else 0)
            ends = rover["flags"][rows[i, 0], lanes[i, lane, 0]], base["flags"][rows[i, 1], lanes[i, lane, 1]]
            flags = ends[0] | ends[1]
            flags |= UNFIXABLE if is_channelled(singles["satellite"][i], singles["band"][i, lane]) else 0
            for end in range(2):
                squaring = ends[end] & (SQUARING | LOST_LOCK) == SQUARING
                signal["turned"][end] = squaring and (slipped or signal["turned"][end] > 0)
                flags |= HALF_CYCLE if signal["turned"][end] else 0
            singles["flags"][i, lane], singles["arc_ns"][i, lane] = flags, signal["arc_ns"]
            _remember(signal, singles, i, lane)
    for each in range(kind + 1):
        track["time_ns"][each] = singles["time_ns"]
