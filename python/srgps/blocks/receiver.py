"""The Receiver Source: a running receiver's RTCM 3, UBX or SBF, or a log that stands in for one."""

import threading
import time
from typing import Any

import numpy as np

from srgps.blocks.base import PATIENCE_S, SourceBlock
from srgps.blocks.messages import EPHEMERIS_PORT, ephemeris_message
from srgps.blocks.warming import warm_up
from srgps.errors import InputError, log
from srgps.inputs.kinds import expand
from srgps.live.address import FORMS, is_stream, parse_address
from srgps.live.files import recording_paths
from srgps.live.opening import open_files
from srgps.live.receiver import LiveReceiver
from srgps.live.replay import Replay
from srgps.live.stream import Stream
from srgps.ranges import check_range
from srgps.records import EPOCH


class ReceiverSource(SourceBlock):
    """`EPOCH` records and ephemerides from an address as `gr-srgps live` takes it.

    `nav` adds ephemerides from files. A stream is recorded as `record`.raw. `date` is for RTCM 3 that does
    not tell its week. A log is played at `speed` times real time, or with 0 as fast as the graph takes it.
    """

    def __init__(
        self, address: str, nav: Any = "", record: str = "", date: Any = "", speed: float = 1
    ) -> None:
        if not address:
            raise InputError(f"a Receiver Source has no address. Give it a log, or {FORMS}.")
        check_range("speed", speed, 0, 1e6)
        super().__init__("Receiver Source", EPOCH)
        self._publish, self._speed, self._arrived = self.announce(EPHEMERIS_PORT), speed, threading.Event()
        logs = {} if is_stream(str(address)) else {"receiver": address}
        recordings, self._ephemerides, common = open_files(logs, nav or None, date)
        self._feed: Replay | LiveReceiver
        if logs:
            self._feed = Replay(recordings["receiver"])
        else:
            warm_up()
            path = recording_paths(record, [""])[0] if record else None
            stream = Stream(parse_address(str(address), "a Receiver Source"), self._arrived, path)
            self._feed, self.live = LiveReceiver(stream, common), True
        self.reads = expand([*logs.values(), nav or None])

    def open(self) -> None:
        if len(self._ephemerides):
            self._publish(ephemeris_message(self._ephemerides))
        if isinstance(self._feed, LiveReceiver):
            self._feed.stream.start()

    def read(self, room: int) -> np.ndarray | None:
        feed = self._feed
        if isinstance(feed, Replay):
            if feed.ended:
                return None
            if not len(epochs := feed.take_on_time(self._speed) if self._speed else feed.take()):
                time.sleep(PATIENCE_S / 5)
            return epochs
        if not feed.has_more:
            self._arrived.wait(PATIENCE_S)
        self._arrived.clear()
        epochs = feed.take()
        if len(ephemerides := feed.take_ephemerides()):
            self._publish(ephemeris_message(ephemerides))
        return epochs

    def close(self) -> None:
        self._feed.finish()
        if isinstance(self._feed, LiveReceiver) and self._feed.dropped:
            log.warning("%s: frames were dropped: %s.", self._feed.name, self._feed.dropped)
