"""The sources for GNSS-SDR: one that listens to a running receiver, and one that plays what it wrote."""

from typing import Any

import numpy as np

from srgps.blocks.base import PATIENCE_S, SourceBlock
from srgps.blocks.messages import EPHEMERIS_PORT, ephemeris_message
from srgps.blocks.recording import RecordingSource
from srgps.blocks.warming import warm_up
from srgps.errors import InputError
from srgps.formats.gnss_sdr import kinds
from srgps.formats.gnss_sdr.live import LiveReceiver
from srgps.inputs.kinds import expand, identify
from srgps.inputs.opening import read_navigation
from srgps.records import EPOCH


class GnssSdrSource(SourceBlock):
    """`EPOCH` records and ephemerides from a running GNSS-SDR. It listens from the moment it is made.

    `ephemeris_port` None listens for none, and `week` None finds the week. See `LiveReceiver`.
    """

    live = True

    def __init__(
        self,
        port: int,
        ephemeris_port: int | None = None,
        host: str = "127.0.0.1",
        week: int | None = None,
        interval_s: float = 0.0,
        patience_s: float = 2.0,
        record: str = "",
    ) -> None:
        super().__init__("GNSS-SDR Source", EPOCH)
        self._publish = self.announce(EPHEMERIS_PORT)
        warm_up()
        self._receiver = LiveReceiver(
            port, ephemeris_port, host, week, interval_s, patience_s, record or None
        )
        #: The ports in use: the Monitor's, then the ephemerides'.
        self.ports = self._receiver.ports

    def read(self, room: int) -> np.ndarray:
        epochs = self._receiver.read(room, PATIENCE_S)
        if len(ephemerides := self._receiver.new_ephemerides()):
            self._publish(ephemeris_message(ephemerides))
        return epochs

    def close(self) -> None:
        self._receiver.close()


class GnssSdrFileSource(RecordingSource):
    """Plays a Monitor capture or an observables dump, and publishes the ephemerides of `nav`."""

    def __init__(
        self,
        path: str,
        nav: Any = "",
        conf: str = "",
        week: int | None = None,
        interval_s: float = 0.0,
        speed: float = 0,
    ) -> None:
        if not path:
            raise InputError("a GNSS-SDR File Source has no file. Give it a Monitor capture or a dump.")
        files = [identify(each) for each in (*expand(path)[:1], *expand(nav or None))]
        if not files[0].from_gnss_sdr:
            raise InputError(f"{path} is {files[0].description}. Play it with a RINEX Source.")
        dated_ns = read_navigation([each.path for each in files if not each.from_gnss_sdr])["toe_ns"]
        undated = [each for each in files if each.from_gnss_sdr]
        near_ns = kinds.date_inputs(
            undated, int(np.median(dated_ns)) if len(dated_ns) else None, conf or None, week
        )
        recording = kinds.open_recording(*files[0], conf or None, near_ns, interval_s)
        ephemerides = read_navigation(nav, near_ns) if nav else None
        super().__init__(recording, ephemerides, speed, name="GNSS-SDR File Source")
        self.reads = [each.path for each in files]
