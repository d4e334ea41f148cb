"""Solving the pairs of a manifest, each in a process of its own, and remembering which are done."""

import contextlib
import dataclasses
import glob
import hashlib
import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from srgps import __version__
from srgps.api import changed, solve_to_files
from srgps.errors import InputError, SrgpsError, Transcript
from srgps.files.atomic import AtomicFile, StrPath, refuse_overwriting
from srgps.files.folders import make_folder
from srgps.files.names import check_name
from srgps.formats.outputs.cells import csv_line
from srgps.formats.outputs.columns import round_up
from srgps.formats.tables.manifest import (
    SETTING_COLUMNS,
    SOURCE_COLUMNS,
    SUMMARY_NAME,
    Entry,
    read_manifest,
)
from srgps.inputs.kinds import expand
from srgps.records import Status
from srgps.settings import Settings
from srgps.study.parallel import run_all
from srgps.survey.geoid import find_grid

SUMMARY_VERSION = 1
_REPORT, _EVENTS, _CAMERAS = ".html", ".events.csv", ".cameras.csv"
_RECEIPTS = ".done"


@dataclass(frozen=True)
class Outcome:
    """A row of the summary table. `result` is `solved`, `skipped`, `bad input` or `failed`."""

    name: str
    result: str
    epochs: int | None = None
    availability: float | None = None
    median_vpl_m: float | None = None
    fixed_epochs: int | None = None
    alert_epochs: int | None = None
    main_reason: str = ""
    message: str = ""
    # The rover's marker, from a static run.
    latitude_deg: float | None = None
    longitude_deg: float | None = None
    marker_height_m: float | None = None
    marker_altitude_m: float | None = None
    vpl_m: float | None = None
    hpl_m: float | None = None


@dataclass(frozen=True)
class _Task:
    name: str
    settings: Settings
    arguments: dict[str, Any]
    files: dict[str, Path]  # By their endings.

    @property
    def outputs(self) -> list[Path]:
        return list(self.files.values())


class Batch:
    """The pairs of a manifest, and the folder in which each gets a file for each of `extensions`."""

    def __init__(
        self,
        manifest: StrPath,
        folder: StrPath,
        settings: Settings,
        extensions: Sequence[str],
        inputs: Sequence[StrPath] = (),
        events: bool = False,
    ) -> None:
        self.entries = read_manifest(manifest)
        self.summary_path = Path(folder) / f"{SUMMARY_NAME}.csv"
        self._settings, self._extensions = settings, list(dict.fromkeys(extensions))
        self._folder = make_folder(folder).absolute()
        self._inputs, self._events = [manifest, *inputs], events

    def run(
        self, scheduler: str | None = None, workers: int | None = None, force: bool = False
    ) -> Iterator[Outcome]:
        """Yield each pair's outcome as it is known, and write the summary table at the end."""
        outcomes: dict[str, Outcome] = {}
        tasks, fingerprints, inputs = [], [], list(self._inputs)
        for entry in self.entries:
            try:
                task = self._task(entry, inputs)
                fingerprint = _fingerprint(task)
            except (InputError, OSError) as error:
                outcomes[entry.name] = _failure(entry.name, error)
                continue
            if not force and (earlier := self._earlier(task, fingerprint)):
                outcomes[entry.name] = earlier
            else:
                tasks.append(task)
                fingerprints.append(fingerprint)
        outputs = [self.summary_path, *(path for task in tasks for path in task.outputs)]
        targets = {path.resolve() for path in outputs}
        refuse_overwriting(outputs, {path for path in inputs if Path(path).resolve() in targets})
        make_folder(self._folder / _RECEIPTS)

        yield from outcomes.values()
        for index, result in run_all(_solve, tasks, scheduler, workers, isolate=True):
            task = tasks[index]
            if isinstance(result, Outcome):
                with AtomicFile(self._receipt(task)) as receipt:
                    receipt.write(
                        json.dumps([fingerprints[index], _stamps(task.outputs), dataclasses.asdict(result)])
                    )
            else:
                result = _failure(task.name, result)
                for output in task.outputs:  # A process that was killed has left its drafts.
                    for draft in self._folder.glob(f".{glob.escape(output.name)}.{'?' * 8}.part"):
                        draft.unlink(missing_ok=True)
            outcomes[task.name] = result
            yield result
        _write_summary(self.summary_path, [outcomes[entry.name] for entry in self.entries])

    def _task(self, entry: Entry, inputs: list[StrPath]) -> _Task:
        """Also adds the files that the entry names to `inputs`."""
        check_name(entry.name)
        values = entry.values()
        inputs += [value for value in values.values() if isinstance(value, Path)]
        for name in values.keys() & {*SOURCE_COLUMNS, "marks", "photos"}:
            values[name] = expand(values[name])
            inputs += values[name]
        try:
            settings = changed(
                self._settings, {name: values.pop(name) for name in SETTING_COLUMNS if name in values}
            )
        except InputError as error:
            raise InputError(f"{entry.place}: {error}") from None
        values["week"] = values.pop("gps_week", None)
        if _REPORT not in self._extensions:
            values.pop("truth", None)
        marked = self._events or "marks" in values or "photos" in values
        endings = [*self._extensions, *([_EVENTS, _CAMERAS] if marked else [])]
        return _Task(
            entry.name, settings, values, {end: self._folder / (entry.name + end) for end in endings}
        )

    def _receipt(self, task: _Task) -> Path:
        return self._folder / _RECEIPTS / f"{task.name}.json"

    def _earlier(self, task: _Task, fingerprint: str) -> Outcome | None:
        """The outcome of an earlier run of the same work, if its files are still as it left them."""
        with contextlib.suppress(OSError, ValueError, TypeError):
            work, stamps, outcome = json.loads(self._receipt(task).read_bytes())
            if work == fingerprint and stamps == _stamps(task.outputs):
                return Outcome(**outcome | {"result": "skipped"})
        return None


def _stamps(paths: Sequence[Path]) -> list[list[int]]:
    return [[status.st_size, status.st_mtime_ns] for status in map(Path.stat, paths)]


def _fingerprint(task: _Task) -> str:
    """Changes with the program's version, any setting, and any edit of an input."""

    def describe(path: Path) -> list[object]:
        status = path.stat()
        return [str(path.resolve()), status.st_size, status.st_mtime_ns, status.st_ctime_ns]

    grid = task.settings.geoid and find_grid(task.settings.geoid)
    work = __version__, repr(task.settings), task.arguments, grid, [path.name for path in task.outputs]
    return hashlib.sha256(json.dumps(work, default=describe, sort_keys=True).encode()).hexdigest()


def _failure(name: str, error: Exception) -> Outcome:
    if isinstance(error, OSError):
        error = InputError(f"{error.filename} cannot be read: {error.strerror}.")
    return Outcome(name, "bad input" if isinstance(error, InputError) else "failed", message=str(error))


def _solve(task: _Task) -> Outcome:
    """Runs in the pair's own process. The pairs already fill the cores, so the plain loop is the engine."""
    try:
        with Transcript() as heard:
            summary = solve_to_files(
                settings=task.settings,
                output=[path for end, path in task.files.items() if end not in (_REPORT, _EVENTS, _CAMERAS)],
                report=task.files.get(_REPORT),
                events=task.files.get(_EVENTS),
                cameras=task.files.get(_CAMERAS),
                engine="python",
                **task.arguments,
            )
    except OSError as error:
        raise SrgpsError(str(error)) from None
    median_m = summary.median_vpl_m
    return Outcome(
        task.name,
        "solved",
        summary.epochs,
        math.floor(summary.available_epochs * 10**6 / summary.rover_epochs) / 10**6,
        None if math.isnan(median_m) else float(round_up(median_m, 4)),
        summary.statuses[Status.FIXED],
        summary.statuses[Status.ALERT],
        summary.reasons[0].reason.text if summary.reasons else "",
        " ".join(heard.warnings),
        *(summary.coordinate.rounded() if summary.coordinate else ()),
    )


def _write_summary(path: Path, outcomes: Sequence[Outcome]) -> None:
    names = [field.name for field in dataclasses.fields(Outcome)]
    names.insert(names.index("message") + 1, "format_version")  # Later columns follow it.
    with AtomicFile(path) as file:
        file.write(csv_line(names))
        for outcome in outcomes:
            cells = dataclasses.asdict(outcome) | {"format_version": SUMMARY_VERSION}
            file.write(csv_line(cells[name] for name in names))
