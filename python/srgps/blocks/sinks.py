"""Blocks that write files. A file appears when the stream ends or the graph is stopped, not after a fault."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from srgps.blocks.base import Sink, SinkBlock
from srgps.errors import InputError, log
from srgps.files.atomic import StrPath, refuse_overwriting
from srgps.formats.outputs import open_output
from srgps.formats.outputs.cameras import CameraSink
from srgps.formats.rinex.header import REPAIRED_SDR_COMMENT
from srgps.formats.rinex.writer import ObservationWriter
from srgps.inputs.kinds import expand
from srgps.records import EPOCH, SOLUTION
from srgps.settings import Settings
from srgps.survey.events import EventSink
from srgps.survey.markers import Markers
from srgps.survey.marks import gather_marks


class _FileSink(SinkBlock):
    def __init__(self, name: str, path: StrPath, open_sink: Callable[[], Sink], takes: np.dtype) -> None:
        if not path:
            raise InputError(f"a {name} has no file. Give it a name to write to.")
        super().__init__(name, open_sink, takes)
        self._path = path

    def close(self) -> None:
        self.guard(refuse_overwriting, [self._path], self.watch.reads)
        super().close()
        self.watch.written.append(str(Path(self._path).absolute()))


class SolutionSink(_FileSink):
    """Writes `SOLUTION` records in the format of `extension`, such as `.pos`, or else of the file's own."""

    def __init__(self, path: StrPath, extension: str = "") -> None:
        super().__init__("Solution Sink", path, lambda: open_output(path, extension or None), SOLUTION)


class ReportSink(_FileSink):
    """Writes `SOLUTION` records as the HTML report. `truth` is a CSV file or a vector, for the errors."""

    def __init__(self, path: StrPath, settings: Settings, truth: str = "") -> None:
        from srgps.formats.tables.truth import read_truth
        from srgps.report.page import Report

        known = read_truth(truth) if truth else None
        super().__init__("Report Sink", path, lambda: Report(path, settings, {}, known), SOLUTION)
        self.reads = [Path(truth)] if truth else []
        self._limits_m: tuple[float, float] | None = settings.val_m, settings.hal_m

    def set_limits(self, settings: Settings) -> None:
        """A report has one pair of alert limits, so say that these are not taken."""
        if self._limits_m not in (None, (settings.val_m, settings.hal_m)):
            self._limits_m = None
            log.warning("the report will draw the first alert limits, though epochs are judged by the new.")


class EventsSink(_FileSink):
    """Writes a position and levels at each of `marks`, from `SOLUTION` records.

    `marks` is a DJI .MRK file, a table of times, or the rover's RINEX file. `cameras` chooses the form that
    photogrammetry programs import, and `photos` is a folder whose files name the marks.
    """

    def __init__(
        self, path: StrPath, settings: Settings, marks: str, cameras: bool = False, photos: str = ""
    ) -> None:
        if not marks:
            raise InputError(
                "an Events Sink has no marks. Give it a .MRK file, a table or the rover's RINEX."
            )
        found, markers = gather_marks(None, marks, photos or None), Markers(settings)

        def open_sink() -> Sink:
            file = CameraSink(path, bool(settings.geoid)) if cameras else open_output(path)
            return EventSink(found, markers, [file])

        super().__init__("Events Sink", path, open_sink, SOLUTION)
        self.reads = expand(marks)


class RinexSink(_FileSink):
    """Writes `EPOCH` records as a RINEX 3.04 observation file.

    `sdr` marks it as a software receiver's. `interval_s` thins the epochs, and 0 keeps them all.
    """

    def __init__(self, path: StrPath, marker: str = "", sdr: bool = True, interval_s: float = 1) -> None:
        comments = [REPAIRED_SDR_COMMENT] if sdr else []
        super().__init__(
            "RINEX Sink",
            path,
            lambda: ObservationWriter(path, marker, comments=comments, interval_s=interval_s),
            EPOCH,
        )
