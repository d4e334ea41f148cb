"""The forward pass of `sequential`, and the backward one that solves its weak epochs again from the future.

Epochs are held from the first weak one until the forward pass has been strong for a while. The backward pass
starts there with the forward one's integers. Each epoch takes the pass with the smaller level, and the two
share every risk. Where the forward pass stays strong, there is no second pass and no delay.
"""

from collections.abc import Iterator

import numpy as np

from srgps import compiled
from srgps.compiled import kernel
from srgps.error_model import Model
from srgps.files.spool import Spool
from srgps.gnss.time import SECOND_NS
from srgps.record import Record
from srgps.records import FIXED, SINGLES, Fixed, carry_over
from srgps.settings import Settings
from srgps.stages.budget import Risks, risks_of
from srgps.stages.fixing.aside import Aside
from srgps.stages.fixing.equations import CARRIER
from srgps.stages.fixing.estimator import estimate
from srgps.stages.fixing.state import ACCEPTED, SURE, Room, State, new_room, new_state, turned_round
from srgps.stages.fixing.window import NOW
from srgps.stages.floating.stage import FloatSolution
from srgps.stages.levels import vertical_level_m

_FORWARD_SHARE = 0.8
# Vertical levels that a second pass is not worth its time to better: with many integers open, and with few.
_STRONG_M, _FAIR_M, _MOSTLY = 0.12, 0.3, 0.8
_LEAST_FUTURE_NS = 60 * SECOND_NS
_LONGEST_HOLD_NS = 6 * 3600 * SECOND_NS

_HOLD = np.dtype(
    [
        ("first_ns", "i8"),  # The first epoch held; 0 when none is.
        ("spell_ns", "i8"),  # The start of the present run of weak epochs; 0 when there is none.
        ("release_ns", "i8"),
    ],
    align=True,
)


def is_compiled() -> bool:
    """Whether the estimator is in the kernel cache."""
    return compiled.is_compiled(_run)


class _Hold(Record):
    """One `_HOLD` record."""


class Passes:
    """Takes completed `SINGLES` records, and gives runs of `FIXED` ones as they become ready."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._model, self._risks = settings, settings.error_model.packed(), risks_of(settings)
        self._share = 1.0 if settings.forward_only else _FORWARD_SHARE
        self._state, self._room, self._hold = new_state(self._share), new_room(), np.zeros(1, _HOLD)
        self._singles, self._forward, self._releases = Spool(SINGLES), Spool(FIXED), 0

    def push(self, singles: np.ndarray, results: np.ndarray | None = None) -> list[Iterator[np.ndarray]]:
        """Take a batch, and return the runs of batches that have become ready.

        `results` may hold solutions from elsewhere, for epochs that have a reason not to be solved here.
        """
        ready: list[Iterator[np.ndarray]] = []
        results = carry_over(singles, FIXED) if results is None else results
        while len(singles):
            free, done, due = _run(
                singles, self._state, self._room, self._model, self._risks, self._share,
                not self._settings.forward_only, self._hold, results,
            )  # fmt: skip
            if free:
                ready.append(iter([results[:free]]))
            if free < done:
                self._singles.append(singles[free:done])
                self._forward.append(results[free:done])
            if due:
                ready.append(self.release())
            singles, results = singles[done:], results[done:]
        return ready

    def release(self) -> Iterator[np.ndarray]:
        """Stop holding, and start the backward pass beside the forward one."""
        singles, forward, chosen = self._singles, self._forward, Spool(FIXED)
        if not len(singles):
            return iter(())
        self._singles, self._forward, self._hold["first_ns"] = Spool(SINGLES), Spool(FIXED), 0
        self._releases += 1  # An epoch rests on one backward pass, but a static mean rests on them all.
        budget = (1 - self._share) / (self._releases * (self._releases + 1) if self._settings.static else 1)
        steps = self._backward(turned_round(self._state, budget), singles, forward, chosen)
        return Aside(steps, (chosen[index] for index in reversed(range(len(singles)))))

    def _backward(self, state: State, singles: Spool, forward: Spool, chosen: Spool) -> Iterator[None]:
        smoothing, room, unused = FloatSolution(self._settings), new_room(), np.zeros(1, _HOLD)
        for index in reversed(range(len(singles))):
            records, results = smoothing.process(carry_over(singles[index][::-1], SINGLES)), forward[index]
            others, records["backward"] = carry_over(records, FIXED), True
            _run(records, state, room, self._model, self._risks, 1 - self._share, False, unused, others)
            _choose(results, others, self._risks)
            chosen.append(results)
            yield


@kernel
def _note(hold: _Hold, time_ns: int, weak: bool, complete: bool) -> None:
    """A run of weak epochs is held until twice its length after its end, or until every integer is known."""
    if not weak:
        hold["spell_ns"], hold["release_ns"] = 0, time_ns if complete else hold["release_ns"]
        return
    if not hold["first_ns"]:
        hold["first_ns"], hold["release_ns"] = time_ns, 0
    hold["spell_ns"] = hold["spell_ns"] or time_ns
    future_ns = max(2 * (time_ns - hold["spell_ns"]), _LEAST_FUTURE_NS)
    hold["release_ns"] = min(
        max(hold["release_ns"], time_ns + future_ns), hold["first_ns"] + _LONGEST_HOLD_NS
    )


@kernel
def _level_m(result: Fixed, risks: Risks) -> float:
    return np.inf if result["reason"] else vertical_level_m(result, risks)


@kernel
def _run(
    batch: np.ndarray, state: State, room: Room, model: Model, risks: Risks, share: float, holding: bool,
    holds: np.ndarray, results: np.ndarray,
) -> tuple[int, int, bool]:  # fmt: skip
    """Solve until the end or a release. Returns the counts not held and solved, and if one is due."""
    hold, free = holds[0], 0
    for index, singles in enumerate(batch):
        result = results[index]
        if not singles["reason"]:
            state[3][NOW], result["choices"] = singles, 1 / share
            estimate(state, room, model, risks, result)
            known = room[0][ACCEPTED]  # Or the other ledger, if that knows less.
            if risks["fault_prior"] and room[0][SURE]["constraints"] < known["constraints"]:
                known = room[0][SURE]
            if holding:
                worth_m = _STRONG_M if known["constraints"] < _MOSTLY * known["possible"] else _FAIR_M
                weak = known["constraints"] < known["possible"] and _level_m(result, risks) > worth_m
                _note(hold, singles["time_ns"], weak, 0 < known["constraints"] == known["possible"])
        if not holding or not hold["first_ns"]:
            free = index + 1
        elif singles["time_ns"] >= hold["release_ns"]:
            return free, index + 1, True
    return free, len(batch), False


@kernel
def _choose(results: np.ndarray, others: np.ndarray, risks: Risks) -> None:
    """Replace weak `FIXED` records by the `others`, which are in reverse order, where those are better.

    If the forward pass found the carriers rougher, that stands.
    """
    for index in range(len(results)):
        result, other = results[index], others[len(results) - 1 - index]
        level_m, rougher = (
            _level_m(result, risks),
            max(result["scales"][CARRIER], 1.0) / max(other["scales"][CARRIER], 1.0),
        )
        if level_m <= _STRONG_M:
            continue
        if rougher > 1:
            other["widening"] *= rougher
            for j in range(3):
                for k in range(3):
                    other["covariance_m2"][j, k] *= rougher**2
            for i in range(other["subsets"]):
                for axis in range(2):
                    other["subset_variance_m2"][i, axis] *= rougher**2
        if _level_m(other, risks) < level_m:
            results[index] = other
