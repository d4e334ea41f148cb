"""The aircraft's side of the link, without sockets or clocks: which base record goes with a rover epoch."""

from collections import deque
from typing import Any, NamedTuple

import numpy as np

from srgps.error_model import ErrorModel
from srgps.errors import log
from srgps.files.notes import Notes
from srgps.gnss.orbits import EPHEMERIS
from srgps.link import wire
from srgps.ranges import check_range
from srgps.records import FILTERED, Reason
from srgps.stages.differencing.stage import pairing_tolerance_s

_MAX_HELD = 1024  # Ship epochs that wait for the rover's: 20 s at 50 Hz.
_MAX_PASSED = 100  # Rover epochs in a row with no base record. More would fill the buffers between blocks.
_SILENCE_S = 2.0


class _Held(NamedTuple):
    time_ns: int
    record: np.ndarray
    gap_reason: Reason  # Why whatever is missing just before it is missing.


class BaseMatcher:
    """Gives each rover epoch the ship's record of that instant, or an empty one with the reason why not.

    An older record never stands in. With `carrying` it is passed on before the empty one, under its own time,
    for Double Difference to carry. Times named `_s` are the caller's clock, in seconds.
    """

    def __init__(self, model: ErrorModel, wait_s: float = 0.25, carrying: bool = False) -> None:
        check_range("the time to wait for the ship", wait_s, 0, 30)
        self.wait_s, self._carrying = wait_s, carrying
        self._overtaken: np.ndarray | None = None  # The latest record that came too late, or between epochs.
        self._model = wire.ship_model(model)
        self._held: deque[_Held] = deque(maxlen=_MAX_HELD)
        self._session: int | None = None
        self._restarts = self._passed = 0
        self._restart_unreported = False
        self._trouble: Reason | None = None  # What has gone wrong since the last good record.
        self._heard_s = -np.inf
        self._latest_ns = 0
        self._intervals_s = (0.0, 0.0)  # The ship's last two.
        self._ephemerides: list[np.ndarray] = []
        self._notes = Notes()

    @property
    def silence_s(self) -> float:
        """How long the ship may be silent before it counts as gone."""
        return _SILENCE_S + 2 * min(*self._intervals_s, 60)

    def receive(self, data: bytes, now_s: float) -> None:
        """Take a message from the link, whatever it holds."""
        self._heard_s = now_s
        try:
            message = wire.decode(data)
        except wire.MalformedMessage as error:
            self._trouble = Reason.BASE_DATA_MALFORMED
            self._notes.once(f"a message from the ship is dropped: {error}.", key=str(error)[:14])
            return
        if self._session not in (None, message.session):
            log.info("The ship has restarted. Its filters start afresh.")
            self._held.clear()
            self._restarts += 1
            self._restart_unreported, self._trouble = True, Reason.BASE_RESTARTED
        self._session = message.session
        if isinstance(message, wire.EphemerisMessage):
            self._ephemerides = [*self._ephemerides[-3:], message.ephemerides]
        elif message.model != self._model:
            self._refuse_model(message.model)
        else:
            self._hold(message.record)

    def new_ephemerides(self) -> np.ndarray:
        """The `EPHEMERIS` records that have come since the last call."""
        fresh, self._ephemerides = self._ephemerides, []
        return np.concatenate(fresh, dtype=EPHEMERIS) if fresh else np.zeros(0, EPHEMERIS)

    def match(self, rover: Any, arrived_s: float, now_s: float) -> np.ndarray | None:
        """One `FILTERED` record for this rover record, or None while it is worth waiting for.

        Without `carrying`, the array is empty for an epoch that falls between those of a slower ship.
        """
        time_ns = int(rover["time_ns"])
        if self._restart_unreported:
            self._restart_unreported = False
            return self._absent(rover, Reason.BASE_RESTARTED)
        while self._held:
            held = self._held[0]
            lead_s = (time_ns - held.time_ns) * 1e-9
            tolerance_s = pairing_tolerance_s(float(rover["interval_s"]), float(held.record["interval_s"][0]))
            if lead_s < -tolerance_s:
                between = self._is_between(rover, -lead_s)
                return self._pass(rover) if between else self._absent(rover, held.gap_reason)
            self._held.popleft()
            if lead_s <= tolerance_s:
                self._passed, self._overtaken = 0, None
                return held.record
            self._overtaken = held.record if self._carrying and held.record["tracked"][0] else self._overtaken
        if not self._trouble and self._is_between(rover, (time_ns - self._latest_ns) * 1e-9):
            return self._pass(rover)
        if now_s - arrived_s < self.wait_s:
            return None
        if now_s - self._heard_s > self.silence_s:
            return self._absent(rover, Reason.NO_BASE_DATA)
        return self._absent(rover, self._trouble or Reason.BASE_DATA_LATE)

    def _is_between(self, rover: Any, apart_s: float) -> bool:
        """Whether the ship is the slower, and has no epoch this far from one that it has."""
        interval_s, period_s = float(rover["interval_s"]), min(self._intervals_s)
        tolerance_s = pairing_tolerance_s(interval_s, period_s)
        return period_s > 1.5 * interval_s and 0 < apart_s < period_s - tolerance_s

    def _hold(self, record: np.ndarray) -> None:
        time_ns = int(record["time_ns"][0])
        while self._held and self._held[-1].time_ns >= time_ns:  # The ship has corrected its clock.
            self._held.pop()
        # An arc is known by its start, which a restarted ship could repeat with another ambiguity.
        record["arc_ns"][0, : record["tracked"][0]] += self._restarts
        record["lock_ns"] += self._restarts * (record["lock_ns"] > 0)
        self._held.append(_Held(time_ns, record, self._trouble or Reason.NO_BASE_DATA))
        self._latest_ns, self._trouble = time_ns, None
        self._intervals_s = self._intervals_s[1], float(record["interval_s"][0])

    def _refuse_model(self, theirs: tuple[float, ...]) -> None:
        self._trouble = Reason.MODEL_MISFIT
        pairs = zip(wire.SHIP_MODEL, theirs, self._model, strict=True)
        name, their_value, value = next(each for each in pairs if each[1] != each[2])
        self._notes.once(
            f"the ship's error model has {name} = {their_value:g}, but this one has {value:g}, so its data "
            "is not used. Give both ends the same model.",
            key=name,
        )

    def _pass(self, rover: Any) -> np.ndarray:
        self._passed += 1
        silent = self._passed < _MAX_PASSED and not self._carrying
        return np.zeros(0, FILTERED) if silent else self._absent(rover, Reason.NO_BASE_DATA)

    def _absent(self, rover: Any, reason: Reason) -> np.ndarray:
        self._passed = 0
        record = np.zeros(1, FILTERED)
        record["time_ns"], record["interval_s"], record["reason"] = (
            rover["time_ns"],
            rover["interval_s"],
            reason,
        )
        overtaken, self._overtaken = self._overtaken, None
        return record if overtaken is None else np.concatenate([overtaken, record], dtype=FILTERED)
