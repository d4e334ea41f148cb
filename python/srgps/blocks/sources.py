"""The RINEX Source and the Simulator Source."""

from typing import Any

from gnuradio import gr

from srgps.blocks.messages import EPHEMERIS_PORT
from srgps.blocks.recording import RecordingSource
from srgps.errors import InputError, log
from srgps.files.typed import parse_time
from srgps.formats.tables.toml_files import read_model
from srgps.inputs.kinds import expand
from srgps.inputs.opening import open_recording, read_navigation
from srgps.records import EPOCH


class RinexSource(RecordingSource):
    """Plays any recording that `gr-srgps solve` reads, and publishes the ephemerides of `nav`.

    `path` and `nav` are each a path, a glob or a list of those. `start` and `end` are GPS times in ISO 8601.
    `conf` describes a GNSS-SDR observables dump, and `gps_week` dates GNSS-SDR's output. `date`
    is for a log of RTCM 3. A log's own ephemerides are published if it is named in `nav` too.
    """

    def __init__(
        self,
        path: Any,
        nav: Any = "",
        start: str = "",
        end: str = "",
        speed: float = 0,
        conf: str = "",
        gps_week: int | None = None,
        date: str = "",
    ) -> None:
        if not path:
            raise InputError("a RINEX Source has no file. Give it an observation file.")
        start_ns, end_ns = (parse_time(text) if text else None for text in (start, end))
        recording = open_recording(path, start_ns, end_ns, conf or None, gps_week, date)
        first = next(iter(recording.batches(1)), None)
        if first is None:
            raise InputError(f"{recording.name} has no epoch to play. Check the start and the end.")
        if recording.sdr:
            log.warning("%s is from a software receiver: the Settings need the `sdr` model.", recording.name)
        ephemerides = read_navigation(nav, near_ns=int(first["time_ns"][0])) if nav else None
        super().__init__(recording, ephemerides, speed, name="RINEX Source")
        self.reads = [file for source in (path, nav) if source for file in expand(source)]


class SimulatorSource(gr.hier_block2):
    """Simulated `EPOCH` records of a rover (output 0) and a base (output 1), and their ephemerides.

    `model` is a preset or a TOML file, and `scenario` holds any other field of `Scenario`.
    """

    def __init__(self, speed: float = 0, model: str = "default", **scenario: Any) -> None:
        from srgps.simulation.scenario import Scenario
        from srgps.simulation.simulator import Simulation

        super().__init__("Simulator Source", gr.io_signature(0, 0, 0), gr.io_signature(2, 2, EPOCH.itemsize))
        #: Its `truth(time_ns)` gives the true baselines.
        self.simulation = Simulation(Scenario(model=read_model(model), **scenario))
        self.parts = (
            RecordingSource(
                self.simulation.rover, self.simulation.ephemerides, speed, name="Simulator Source"
            ),
            RecordingSource(self.simulation.base, None, speed, name="Simulator Source"),
        )
        for port, part in enumerate(self.parts):
            self.connect(part, (self, port))
        self.message_port_register_hier_out(EPHEMERIS_PORT)
        self.msg_connect(self.parts[0], EPHEMERIS_PORT, self, EPHEMERIS_PORT)
