"""Solving the pairs of a manifest, each in a process of its own, and remembering which are done."""

import contextlib
import csv
import dataclasses
import glob
import hashlib
import io
import json
import logging.handlers
import math
import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from srgps import __version__
from srgps.api import changed, solve_to_files
from srgps.errors import InputError, SrgpsError, log
from srgps.files.atomic import AtomicFile, StrPath, refuse_overwriting
from srgps.files.folders import make_folder
from srgps.formats.outputs.columns import round_up
from srgps.formats.tables.manifest import SETTING_COLUMNS, SOURCE_COLUMNS, SUMMARY_NAME, Entry, read_manifest
from srgps.inputs.kinds import expand
from srgps.records import Status
from srgps.settings import Settings
from srgps.study.parallel import run_all

SUMMARY_VERSION = 1
_REPORT = ".html"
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


@dataclass(frozen=True)
class _Task:
    name: str
    settings: Settings
    arguments: dict[str, Any]
    outputs: list[Path]


class Batch:
    """The pairs of a manifest, and the folder in which each gets a file for each of `extensions`."""

    def __init__(
        self,
        manifest: StrPath,
        folder: StrPath,
        settings: Settings,
        extensions: Sequence[str],
        inputs: Sequence[StrPath] = (),
    ) -> None:
        self.entries = read_manifest(manifest)
        self.summary_path = Path(folder) / f"{SUMMARY_NAME}.csv"
        self._settings, self._extensions = settings, list(dict.fromkeys(extensions))
        self._folder = make_folder(folder).absolute()
        self._inputs = [manifest, *inputs]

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
        values = entry.values()
        inputs += [value for value in values.values() if isinstance(value, Path)]
        for name in SOURCE_COLUMNS:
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
        return _Task(
            entry.name, settings, values, [self._folder / (entry.name + end) for end in self._extensions]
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

    work = __version__, repr(task.settings), task.arguments, [path.name for path in task.outputs]
    return hashlib.sha256(json.dumps(work, default=describe, sort_keys=True).encode()).hexdigest()


def _failure(name: str, error: Exception) -> Outcome:
    if isinstance(error, OSError):
        error = InputError(f"{error.filename} cannot be read: {error.strerror}.")
    return Outcome(name, "bad input" if isinstance(error, InputError) else "failed", message=str(error))


def _solve(task: _Task) -> Outcome:
    """Runs in the pair's own process. The pairs already fill the cores, so the plain loop is the engine."""
    warnings = logging.handlers.BufferingHandler(sys.maxsize)
    warnings.setLevel(logging.WARNING)
    log.addHandler(warnings)
    try:
        summary = solve_to_files(
            settings=task.settings,
            output=[path for path in task.outputs if path.suffix != _REPORT],
            report=next((path for path in task.outputs if path.suffix == _REPORT), None),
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
        math.floor(summary.available_epochs * 10**6 / summary.epochs) / 10**6,
        None if math.isnan(median_m) else float(round_up(median_m, 4)),
        summary.statuses[Status.FIXED],
        summary.statuses[Status.ALERT],
        summary.reasons[0].reason.text if summary.reasons else "",
        " ".join(record.getMessage() for record in warnings.buffer),
    )


def _write_summary(path: Path, outcomes: Sequence[Outcome]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*(field.name for field in dataclasses.fields(Outcome)), "format_version"])
    writer.writerows([*map(_inert, dataclasses.astuple(outcome)), SUMMARY_VERSION] for outcome in outcomes)
    with AtomicFile(path) as file:
        file.write(text.getvalue())


def _inert(value: object) -> object:
    """Text that no spreadsheet runs as a formula, even one that splits the line at semicolons."""
    if not isinstance(value, str):
        return value
    return re.sub(r'(^|;)(?=[ "]*[=+@-])', r"\1'", "".join(c if c.isprintable() else " " for c in value))
