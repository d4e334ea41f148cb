"""The two ends of the data link, in plain Python."""

import secrets
import time
from collections import deque

import numpy as np

from srgps.files.atomic import StrPath
from srgps.gnss.navigation import Navigation, select_ephemeris
from srgps.gnss.validity import MAX_AGE_NS
from srgps.link import wire
from srgps.link.matcher import BaseMatcher
from srgps.link.sockets import Publisher, Subscriber
from srgps.records import FILTERED
from srgps.settings import Settings

DEFAULT_ADDRESS = "tcp://127.0.0.1:5590"

_EPHEMERIS_PERIOD_S = 5.0
_EPHEMERIS_PAUSE_S = 0.2  # The least, however often subscribers come and ephemerides change.


class ShipEnd:
    """Publishes `FILTERED` records, and each satellite's current ephemeris from `navigation`.

    `settings` must be those that the records were made with. `keys` is a folder of CURVE keys.
    """

    def __init__(
        self,
        settings: Settings,
        navigation: Navigation,
        address: str = DEFAULT_ADDRESS,
        keys: StrPath | None = None,
    ) -> None:
        self._model, self._navigation = wire.ship_model(settings.error_model), navigation
        self._session = secrets.randbits(64)
        self._sent_s, self._sent_table, self._wanted = -np.inf, navigation.table, True
        self._publisher = Publisher(address, keys)
        #: The address in use, with the port filled in if it was `*`.
        self.address = self._publisher.address

    def write(self, records: np.ndarray) -> None:
        """Send a batch. It never waits for a subscriber."""
        for record in records:
            self._send_ephemerides(int(record["time_ns"]))
            self._publisher.send(wire.encode_epoch(self._session, self._model, record))

    def _send_ephemerides(self, time_ns: int) -> None:
        table, now_s = self._navigation.table, time.monotonic()
        self._wanted |= self._publisher.someone_joined() or table is not self._sent_table
        if now_s - self._sent_s < (_EPHEMERIS_PAUSE_S if self._wanted else _EPHEMERIS_PERIOD_S):
            return
        self._sent_s, self._sent_table, self._wanted = now_s, table, False
        age_ns = np.abs(table[0]["toe_ns"].astype(np.int64) - time_ns)
        order = np.argsort(age_ns, kind="stable")[: np.count_nonzero(age_ns <= MAX_AGE_NS)]
        order = order[np.argsort(table[0]["precise"][order], kind="stable")]
        satellites, firsts = np.unique(table[0]["satellite"][order], return_index=True)
        chosen = np.array(
            [select_ephemeris(*table, satellite, time_ns) for satellite in satellites.tolist()], int
        )
        nearest = table[0][np.where(chosen >= 0, chosen, order[firsts])]  # Bad health must travel too.
        nearest = nearest[wire.possible(nearest)]
        if len(nearest):
            self._publisher.send(wire.encode_ephemerides(self._session, nearest))

    def close(self) -> None:
        """Release the address."""
        self._publisher.close()

    discard = close


class AircraftEnd:
    """Subscribes to a ship, and answers each rover epoch within `wait_s` of first seeing it."""

    def __init__(
        self,
        settings: Settings,
        address: str = DEFAULT_ADDRESS,
        keys: StrPath | None = None,
        wait_s: float = 0.25,
    ) -> None:
        self._matcher = BaseMatcher(settings.error_model, wait_s, settings.architecture == "sequential")
        self._subscriber = Subscriber(address, wire.MAX_MESSAGE_BYTES, keys)
        self._arrived_s: deque[float] = deque()

    def base_for(self, rover: np.ndarray, limit: int, timeout_s: float) -> tuple[np.ndarray, int]:
        """The base's `FILTERED` records for the first of the rover's, and how many of those it has done.

        It does `limit` at most, with up to two records for each, and returns as soon as it has done one, or
        after `timeout_s`. Offer the rest again.
        """
        now_s = time.monotonic()
        self._arrived_s.extend([now_s] * (len(rover) - len(self._arrived_s)))
        deadline_s, pause_s = now_s + timeout_s, 0.0
        answers: list[np.ndarray] = []
        while len(rover) and not answers and pause_s >= 0:
            for data in self._subscriber.receive(pause_s, self._matcher.silence_s):
                self._matcher.receive(data, time.monotonic())
            now_s = time.monotonic()
            for record in rover[:limit]:
                answer = self._matcher.match(record, self._arrived_s[0], now_s)
                if answer is None:
                    pause_s = min(deadline_s, self._arrived_s[0] + self._matcher.wait_s) - now_s
                    break
                answers.append(answer)
                self._arrived_s.popleft()
        joined = bytearray().join(answer.tobytes() for answer in answers)
        return np.frombuffer(joined, FILTERED), len(answers)

    def new_ephemerides(self) -> np.ndarray:
        """The ship's `EPHEMERIS` records that have come since the last call."""
        return self._matcher.new_ephemerides()

    def close(self) -> None:
        """Disconnect."""
        self._subscriber.close()
