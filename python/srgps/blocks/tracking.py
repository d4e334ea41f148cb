"""The block that turns any receiver's tracking messages into epochs."""

import time
from typing import Any

import numpy as np
import pmt

from srgps.blocks.base import PATIENCE_S, SourceBlock
from srgps.blocks.messages import EPHEMERIS_PORT, ephemeris_message
from srgps.formats.tracking import MAX_MESSAGE_BYTES, TrackingDecoder
from srgps.inputs.kinds import expand
from srgps.inputs.opening import read_navigation
from srgps.link.sockets import Subscriber
from srgps.records import EPOCH

TRACKING_PORT = "tracking"
_SILENCE_S = 5.0


class TrackingToEpochs(SourceBlock):
    """`EPOCH` records from messages on the `tracking` port, or as JSON from a publisher at `address`.

    The ephemerides of `nav` are published first. See `TrackingDecoder` for the two times.
    """

    def __init__(
        self, address: str = "", nav: Any = "", interval_s: float = 0.0, patience_s: float = 0.2
    ) -> None:
        self.waits = bool(address)
        super().__init__("Tracking to Epochs", EPOCH)
        self._decoder = TrackingDecoder(interval_s, patience_s)
        self._ephemerides = read_navigation(nav) if nav else None
        self.reads = expand(nav or None)
        self._publish = self.announce(EPHEMERIS_PORT)
        self.listen(TRACKING_PORT, self._take)
        self._subscriber = Subscriber(address, MAX_MESSAGE_BYTES) if address else None
        self._patience_s, self._heard_s = patience_s, time.monotonic()

    def open(self) -> None:
        if self._ephemerides is not None and len(self._ephemerides):
            self._publish(ephemeris_message(self._ephemerides))

    def _take(self, message: Any) -> None:
        self._heard_s = time.monotonic()
        try:
            content = pmt.to_python(pmt.car(message) if pmt.is_pdu(message) else message)
        except (ValueError, TypeError, RuntimeError):
            content = None
        self._decoder.feed(content)

    def read(self, room: int) -> np.ndarray:
        assembler = self._decoder.assembler
        if self._subscriber and not assembler.ready():
            for data in self._subscriber.receive(PATIENCE_S, _SILENCE_S):
                self._heard_s = time.monotonic()
                self._decoder.feed_json(data)
        if time.monotonic() - self._heard_s > self._patience_s:
            assembler.flush()
        return assembler.take(room)

    def close(self) -> None:
        if self._subscriber:
            self._subscriber.close()
