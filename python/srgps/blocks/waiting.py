"""When a live flowgraph stops waiting for its base."""

import math

import numpy as np

from srgps.gnss.time import SECOND_NS
from srgps.ranges import check_range
from srgps.stages.differencing.stage import MAX_PAIRING_S

#: There can be no level before the base's first epoch, so nothing is lost by waiting longer for that.
_FIRST_WAIT_S = 10.0


class BaseWait:
    """A base that lags but keeps sending is waited for, and a silent one is not.

    Times named `now_s` are the caller's clock.
    """

    def __init__(self, wait_s: float) -> None:
        check_range("the time to wait for the base", wait_s, 0, math.inf)
        self._wait_s = wait_s
        self._tags_ns: list[int] = []  # The base's last three.
        self._heard_s = -math.inf
        self._deadline_s: float | None = None

    def hear(self, tags_ns: np.ndarray, now_s: float) -> None:
        """The base has records to offer, and those with these times have been used."""
        self._tags_ns = [*self._tags_ns, *tags_ns[-3:].tolist()][-3:]
        self._heard_s, self._deadline_s = now_s, None

    def holds(self, now_s: float) -> bool:
        """Whether the rover's next epoch is being held for the base."""
        return self._deadline_s is not None and now_s < self._deadline_s

    def release(self, tags_ns: np.ndarray, now_s: float) -> int:
        """How many of the rover's epochs may go on, now that the base has nothing to offer."""
        interval_s = np.diff(self._tags_ns).min() / SECOND_NS if len(self._tags_ns) > 1 else 0.0
        if self._tags_ns:  # A slow base is not waited for between its epochs.
            ahead_s = (tags_ns - self._tags_ns[-1]) / SECOND_NS
            if between := int((ahead_s < interval_s - MAX_PAIRING_S).sum()):
                return between
        if self._deadline_s is None:
            wait_s = self._wait_s if self._tags_ns else max(self._wait_s, _FIRST_WAIT_S)
            self._deadline_s = max(now_s, self._heard_s + interval_s) + wait_s
        return 0 if self.holds(now_s) else len(tags_ns)
