"""The integers that are carried while their arcs last.

Each carrier is free, or fixed, or tied: its integer is known against another band's of the same satellite,
as when only the widelane is. A value has a meaning only against the others of its group, whose clock takes
up what they share. So no satellite is a master, and none is missed when it sets.
"""

import numpy as np

from srgps.compiled import kernel
from srgps.record import Record
from srgps.records import HALF_CYCLE, LANES, MAX_PAIRED, UNFIXABLE, Singles

FIXED, ABSENT = -1, -2
_WHOLE, _HALF = 2, 1  # Steps, in the half cycles in which all values are counted.
_NEW_TAG = 16

#: What is remembered of one band of one satellite.
ENTRY = np.dtype(
    [
        ("arc_ns", "i8"),
        ("half_cycles", "f8"),
        ("tag", "i1"),  # `FIXED`, or a number that it shares with the bands that it is tied to.
        ("carried", "?"),
        ("loose", "?"),  # Its group's values may all be off by a half cycle.
    ],
    align=True,
)

#: The same in the order of one record.
KNOWN = np.dtype(
    [
        ("constraints", "i8"),  # How many integers are known...
        ("possible", "i8"),  # ... and how many could be.
        ("half_cycles", "f8", (MAX_PAIRED, LANES)),  # Of a free carrier: merely near the truth.
        ("unknown", "i1", (MAX_PAIRED, LANES)),  # `FIXED`, `ABSENT`, or the first lane with the same unknown.
        ("step", "i1", (MAX_PAIRED, LANES)),  # 0 for a carrier that may not be fixed.
    ],
    align=True,
)


class Known(Record):
    """One `KNOWN` record."""


@kernel
def _count(singles: Singles, known: Known) -> None:
    seen, anchored = np.zeros((2, singles["phase_groups"]), np.bool_)
    known["constraints"] = known["possible"] = 0
    for i in range(singles["count"]):
        for lane in range(singles["lanes"][i]):
            if known["step"][i, lane]:
                group, unknown = singles["phase_group"][i, lane], known["unknown"][i, lane]
                known["possible"] += seen[group]
                known["constraints"] += anchored[group] if unknown == FIXED else unknown != lane
                seen[group], anchored[group] = True, anchored[group] or unknown == FIXED
    known["constraints"] = min(known["constraints"], known["possible"])


@kernel
def recall(ledger: np.ndarray, singles: Singles, known: Known) -> bool:
    """Fill `known` from a table of `ENTRY` by satellite and band. Returns whether a fixable arc is new."""
    news, offsets_m = False, np.full(singles["phase_groups"], np.nan)
    loose = np.zeros(singles["phase_groups"], np.bool_)
    for carried in (True, False):  # A free carrier's value is found from those that are carried.
        for i in range(singles["count"]):
            for lane in range(singles["lanes"][i]):
                entry, arc_ns = (
                    ledger[singles["satellite"][i], singles["band"][i, lane]],
                    singles["arc_ns"][i, lane],
                )
                flags, group = singles["flags"][i, lane], singles["phase_group"][i, lane]
                if entry["arc_ns"] != arc_ns:
                    entry["arc_ns"], entry["tag"], entry["carried"] = (
                        arc_ns,
                        _NEW_TAG + singles["band"][i, lane],
                        False,
                    )
                    news = news or (arc_ns != 0 and not flags & UNFIXABLE)
                if not arc_ns:
                    known["unknown"][i, lane], known["step"][i, lane] = ABSENT, 0
                if not arc_ns or entry["carried"] != carried:
                    continue
                half_m = singles["wavelength_m"][i, lane] / 2
                apart_m = singles["phase_m"][i, lane] - singles["smoothed_m"][i, lane]
                if np.isnan(offsets_m[group]):
                    offsets_m[group] = apart_m - (entry["half_cycles"] * half_m if carried else 0.0)
                loose[group] |= carried and entry["loose"]
                first = 0
                while first < lane and not (
                    singles["arc_ns"][i, first]
                    and ledger[singles["satellite"][i], singles["band"][i, first]]["tag"] == entry["tag"]
                ):
                    first += 1
                known["unknown"][i, lane] = FIXED if entry["tag"] == FIXED else first
                known["half_cycles"][i, lane] = (
                    entry["half_cycles"]
                    if carried
                    else 2 * np.rint((apart_m - offsets_m[group]) / half_m / 2)
                )
                halved = loose[group] or (flags & HALF_CYCLE and entry["tag"] != FIXED)
                known["step"][i, lane] = 0 if flags & UNFIXABLE else _HALF if halved else _WHOLE
    _count(singles, known)
    return news


@kernel
def against_datums(singles: Singles, known: Known, left_out: int, marks: np.ndarray) -> np.ndarray:
    """Take from each group's `marks` (n, lane) that of the member which makes the most of them 0, or tied.

    Two carriers have equal marks when the difference of their integers is settled. The satellite `left_out`
    is given 0, since it is not in question. Returns each datum's step.
    """
    steps, members = np.full(singles["phase_groups"], _WHOLE), np.empty((singles["count"], 2), np.int64)
    for group in range(len(steps)):
        size, best, datum = 0, -1, 0
        for i in range(singles["count"]):
            for lane in range(singles["lanes"][i]):
                if i == left_out:
                    marks[i, lane] = 0
                elif known["step"][i, lane] and singles["phase_group"][i, lane] == group:
                    members[size, 0], members[size, 1], size = i, lane, size + 1
        for m in range(size):
            trial, step = marks[members[m, 0], members[m, 1]], known["step"][members[m, 0], members[m, 1]]
            score = int(step == _WHOLE)
            for k in range(size):
                i, rest = members[k, 0], marks[members[k, 0], members[k, 1]] - trial
                settled = rest == 0
                for lane in range(singles["lanes"][i]):
                    earlier = known["step"][i, lane] and singles["phase_group"][i, lane] < group
                    settled = settled or (earlier and marks[i, lane] == rest)
                score += 2 * settled
            if score > best:
                best, datum, steps[group] = score, trial, step
        for k in range(size):
            marks[members[k, 0], members[k, 1]] -= datum
    return steps


@kernel
def settle(singles: Singles, marks: np.ndarray, half_cycles: np.ndarray, known: Known) -> np.ndarray:
    """Make `known` say what the marks of `against_datums` do. Returns the step of each group's datum."""
    marks = marks.copy()
    steps = against_datums(singles, known, -1, marks)
    for i in range(singles["count"]):
        for lane in range(singles["lanes"][i]):
            if known["step"][i, lane]:
                first = 0
                while not (known["step"][i, first] and marks[i, first] == marks[i, lane]):
                    first += 1
                known["unknown"][i, lane] = first if marks[i, lane] else FIXED
                known["half_cycles"][i, lane] = half_cycles[i, lane]
    _count(singles, known)
    return steps


@kernel
def enter(ledger: np.ndarray, singles: Singles, known: Known, steps: np.ndarray) -> None:
    """Carry what `settle` gave from now on."""
    for i in range(singles["count"]):
        for lane in range(singles["lanes"][i]):
            if known["step"][i, lane]:
                entry, unknown = (
                    ledger[singles["satellite"][i], singles["band"][i, lane]],
                    known["unknown"][i, lane],
                )
                sharers = 0
                for other in range(singles["lanes"][i]):
                    sharers += known["unknown"][i, other] == unknown
                entry["tag"], entry["carried"] = unknown, unknown == FIXED or sharers > 1
                entry["half_cycles"] = known["half_cycles"][i, lane]
                entry["loose"] = steps[singles["phase_group"][i, lane]] == _HALF


@kernel
def same_knowledge(singles: Singles, one: Known, other: Known) -> bool:
    """Whether two ledgers fix the same carriers, to values that differ by a constant in each group."""
    offsets = np.full(singles["phase_groups"], np.nan)
    for i in range(singles["count"]):
        for lane in range(singles["lanes"][i]):
            unknown, group = one["unknown"][i, lane], singles["phase_group"][i, lane]
            if unknown != other["unknown"][i, lane] or 0 <= unknown != lane:
                return False
            if unknown == FIXED:
                offset = one["half_cycles"][i, lane] - other["half_cycles"][i, lane]
                if abs(offset - offsets[group]) > 0:
                    return False
                offsets[group] = offset
    return True
