"""Whole-arc integers: an epoch at which both passes are weak borrows the ambiguities of a stronger one.

An ambiguity is the same number all along its arc. The lender's estimate becomes the epoch's prior, from which
the integers may be chosen, with the risk that its covariance gives. The baseline still comes from the epoch's
own estimate, given those integers, so the two are never combined and no measurement is counted twice.
"""

import numpy as np

from srgps.compiled import kernel
from srgps.gnss.signals import SATELLITE_SLOTS
from srgps.numerics.matrices import packed_index
from srgps.records import EXCLUDED, FLOAT, NEW_ARC, Float, Reason
from srgps.stages.floating.float_record import store_ambiguities

STRONG_ADOP_CYCLES = 0.05  # Below this all ambiguities are fixed, with room to spare.
_LEAST_SHARE = 0.75  # Of an epoch's satellites, which the lender must have too.
_UNKNOWN_CYCLES2 = 100.0
_MASTER, _ABSENT = -1, -2


class WholeArc:
    """Gives priors to `FLOAT` records, which it must be shown from the last to the first."""

    def __init__(self) -> None:
        self._lender = np.zeros(1, FLOAT)
        self._places = np.full(SATELLITE_SLOTS, _ABSENT)  # Of each satellite among the lender's ambiguities.

    def lend(self, records: np.ndarray) -> None:
        """Change a batch in place. It is in order of time, and ends where the previous one began."""
        _lend_batch(records, self._lender, self._places)


@kernel
def _element(lender: Float, one: int, other: int) -> float:
    """The covariance of two of the lender's ambiguities, in whole cycles. A master's own is zero."""
    if one < 0 or other < 0:
        return 0.0
    units = (1 + lender["halved"][one]) * (1 + lender["halved"][other])
    return lender["covariance"][packed_index(3 + one, 3 + other)] / units


@kernel
def _borrow(lender: Float, places: np.ndarray, record: Float) -> None:
    """Restate the lender's ambiguities against this epoch's masters."""
    count, factor = record["n_ambiguities"], max(record["widening"] / lender["widening"], 1.0) ** 2
    ends, cycles, covariance = np.empty((count, 2), np.int64), np.zeros(count), np.empty((count, count))
    for a in range(count):
        for end in range(2):
            place = places[record["satellite"][record["master"][a] if end else record["owner"][a]]]
            ends[a, end] = place + record["lane"][a] * (lender["n_ambiguities"] // 2) if place >= 0 else place
            if place >= 0:
                value = lender["ambiguity_cycles"][ends[a, end]] / (1 + lender["halved"][ends[a, end]])
                cycles[a] += -value if end else value
        i, m = ends[a, 0], ends[a, 1]
        for b in range(a + 1):
            j, n = ends[b, 0], ends[b, 1]
            known = (
                _element(lender, i, j)
                - _element(lender, i, n)
                - _element(lender, m, j)
                + _element(lender, m, n)
            )
            alike = record["master"][a] == record["master"][b] and record["lane"][a] == record["lane"][b]
            covariance[a, b] = factor * known + _UNKNOWN_CYCLES2 * (
                int(a == b and i == _ABSENT) + int(alike and m == _ABSENT)
            )
    store_ambiguities(record, cycles, covariance, 0, record["prior_cycles"], record["prior_covariance"])
    record["whole_arc"] = True


@kernel
def _drop(places: np.ndarray, record: Float, events: int) -> int:
    """Take the satellites that have any of these events from the lender. Returns how many it still shares."""
    shared = 0
    for i in range(record["count"]):
        if record["events"][i] & events:
            places[record["satellite"][i]] = _ABSENT
        shared += places[record["satellite"][i]] != _ABSENT
    return shared


@kernel
def _lend_batch(records: np.ndarray, lenders: np.ndarray, places: np.ndarray) -> None:
    lender = lenders[0]
    for index in range(len(records) - 1, -1, -1):
        record = records[index]
        shared, adop_cycles = _drop(places, record, EXCLUDED), record["adop_cycles"]
        if record["reason"] == Reason.FLOAT_RESIDUALS.value:  # An arc may have broken here unseen.
            places[:] = _ABSENT
        elif record["reason"] or not adop_cycles > 0:
            pass
        elif shared < _LEAST_SHARE * record["count"] or adop_cycles <= lender["adop_cycles"]:
            lenders[0], places[:] = record, _ABSENT
            for a in range(record["n_ambiguities"] // 2):
                places[record["satellite"][record["owner"][a]]] = a
                places[record["satellite"][record["master"][a]]] = _MASTER
        elif adop_cycles > STRONG_ADOP_CYCLES:
            _borrow(lender, places, record)
        _drop(places, record, NEW_ARC | EXCLUDED)
