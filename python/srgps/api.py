"""Solving from Python. The command line and the demo call the same functions."""

import contextlib
import dataclasses
import os
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np

from srgps.error_model import ErrorModel
from srgps.errors import InputError, SrgpsError, Transcript, suggestion
from srgps.files.atomic import StrPath, refuse_overwriting
from srgps.files.typed import parse_time
from srgps.formats.outputs import Sink, open_output
from srgps.formats.outputs.cameras import CameraSink
from srgps.formats.outputs.solution import Solution
from srgps.formats.tables.toml_files import read_model
from srgps.inputs.kinds import expand
from srgps.recording import Counted
from srgps.records import SOLUTION, Status
from srgps.report.summary import Pairing, Summary
from srgps.run import loop
from srgps.run.ahead import compile_ahead
from srgps.run.chain import Chain
from srgps.run.job import Job, prepare
from srgps.run.survey import Result, Survey
from srgps.settings import ENGINES, Settings
from srgps.stages.differencing.stage import MAX_PAIRING_S
from srgps.stages.touchdown.stage import LEVER_SIGMA_M
from srgps.survey.events import EventSink
from srgps.survey.marks import gather_marks

Outputs = StrPath | Sequence[StrPath] | None
Progress = Callable[[float], object]

_WRITE_ROWS = 1024  # Each write has a cost that does not depend on its size.


def load_model(preset_or_path: StrPath) -> ErrorModel:
    """The error model of a preset (`default`, `paper` or `sdr`), or of a TOML file."""
    return read_model(preset_or_path)


def solve(
    rover: Any,
    base: Any,
    *nav: Any,
    output: Outputs = None,
    report: StrPath | None = None,
    truth: Any = None,
    engine: str | None = None,
    start: str | datetime | None = None,
    end: str | datetime | None = None,
    antex: StrPath | None = None,
    lever_arm_m: Sequence[float] | None = None,
    lever_sigma_m: float = LEVER_SIGMA_M,
    attitude: StrPath | None = None,
    conf: Any = None,
    gps_week: int | None = None,
    date: Any = None,
    events: Outputs | bool = None,
    cameras: Outputs = None,
    marks: Any = None,
    photos: Any = None,
    settings: Settings | None = None,
    **changes: Any,
) -> Solution:
    """Solve a pair, as `gr-srgps solve` does, and return every epoch.

    Each input is a path, a glob, a list of those, or a georinex Dataset. Any other keyword is a field of
    `Settings`, and `model` may also be a preset's name or a TOML file. `events` may be True, for
    `Solution.events` with no file.
    """
    batches: list[np.ndarray] = []
    result = solve_to_files(
        rover, base, list(nav), changed(settings or Settings(), changes), output, report, truth, engine,
        keep=batches.append, start=start, end=end, antex=antex, lever_arm_m=lever_arm_m,
        lever_sigma_m=lever_sigma_m, attitude=attitude, conf=conf, week=gps_week, date=date,
        events=events or marks is not None or photos is not None, cameras=cameras, marks=marks, photos=photos,
    )  # fmt: skip
    placed = None if result.events is None else Solution(result.events)
    return Solution(np.concatenate(batches, dtype=SOLUTION), coordinate=result.coordinate, events=placed)


def changed(settings: Settings, changes: dict[str, Any]) -> Settings:
    """Settings with some fields replaced, where `model` may be the name of a preset or a file."""
    known = [field.name for field in dataclasses.fields(Settings)]
    for name in changes:
        if name not in known:
            raise InputError(f"there is no setting named {name!r}. {suggestion(name, known)}")
    if isinstance(changes.get("model"), str | os.PathLike):
        changes = {**changes, "model": load_model(changes["model"])}
    return settings.changed(**changes)


def solve_to_files(
    rover: Any,
    base: Any,
    nav: Any,
    settings: Settings,
    output: Outputs,
    report: StrPath | None = None,
    truth: Any = None,
    engine: str | None = None,
    *,
    progress: Progress | None = None,
    keep: Callable[[np.ndarray], object] | None = None,
    start: str | datetime | None = None,
    end: str | datetime | None = None,
    events: Outputs | bool = None,
    cameras: Outputs = None,
    marks: Any = None,
    photos: Any = None,
    names: Mapping[str, Sequence[StrPath]] | None = None,
    **options: Any,
) -> Result:
    """Solve in flat memory. `keep` is given each batch, and `options` go to `prepare`.

    `names` adds to the inputs that the report lists by role, or replaces some.
    """
    outputs, event_paths, camera_paths = map(_listed, (output, None if events is True else events, cameras))
    if truth is not None and report is None:
        raise InputError("the truth is used only in the report. Ask for a report too.")
    if (marks is not None or photos is not None) and not (events or cameras):
        raise InputError("marks and photographs are used only for events. Give --events or --cameras too.")
    start_ns, end_ns = (None if moment is None else parse_time(moment) for moment in (start, end))
    with Transcript() as opening:
        if settings.architecture == "sequential":
            compile_ahead()
        job = prepare(rover, base, nav, settings, start_ns=start_ns, end_ns=end_ns, **options)
        found = gather_marks(job.rover, marks, photos) if events or cameras else None
    survey = Survey(job)
    inputs = {"rover": rover, "base": base, "navigation": nav, "marks": marks, "photos": photos}
    inputs |= {"geoid": settings.geoid, **{role: options.get(role) for role in ("antex", "attitude", "conf")}}
    written = [*outputs, *_listed(report), *event_paths, *camera_paths]
    refuse_overwriting(written, _paths([truth, *inputs.values()]))
    with contextlib.ExitStack() as drafts:

        def draft(sink: Sink) -> Sink:
            drafts.callback(sink.discard)
            return sink

        sinks = [draft(open_output(path)) for path in outputs]
        if found is not None:
            files = [draft(open_output(path)) for path in event_paths]
            files += [draft(CameraSink(path, bool(settings.geoid))) for path in camera_paths]
            survey.events = EventSink(found, survey.markers, files)
            sinks.append(survey.events)
        if report is not None:
            from srgps.formats.tables.truth import read_truth
            from srgps.report.page import Report

            named: dict[str, Sequence[StrPath]] = {"rover": [job.rover.name], "base": [job.base.name]}
            named |= {role: paths for role, given in inputs.items() if (paths := _paths(given))}
            named |= {"photos": _listed(photos), **(names or {})}
            known = None if truth is None else read_truth(truth)
            sinks.append(draft(Report(report, job.settings, named, known, earlier=opening.warnings)))
        return execute(job, sinks, engine, progress, keep, survey)


def execute(
    job: Job,
    sinks: Sequence[Sink],
    engine: str | None = None,
    progress: Progress | None = None,
    keep: Callable[[np.ndarray], object] | None = None,
    survey: Survey | None = None,
) -> Result:
    """Run a job into sinks. They are closed at the end and on Ctrl-C, and discarded after any fault."""
    summary, surveyor = Result(job.settings), survey or Survey(job)
    waiting: list[np.ndarray] = []
    rover = Counted(job.rover)

    def flush() -> None:
        if waiting:
            solutions = np.concatenate(waiting, dtype=SOLUTION)
            waiting.clear()
            surveyor.process(solutions)
            for write in (summary.write, *(sink.write for sink in sinks), *([keep] if keep else [])):
                write(solutions)

    def consume(solutions: np.ndarray) -> None:
        waiting.append(solutions)
        if sum(map(len, waiting)) >= _WRITE_ROWS:
            flush()
        if progress:
            progress(max(job.rover.progress, job.base.progress))

    def close(whole: bool) -> None:
        pairing = chain.double_difference
        # The run ends with the base's recording, and the chain never sees what the rover has after that.
        skipped = rover.total() - pairing.paired if whole else pairing.rover_skipped
        summary.pairing = Pairing(pairing.paired, skipped, pairing.base_skipped)
        surveyor.conclude(summary)
        for sink in sinks:
            if hasattr(sink, "summary"):
                sink.summary.pairing, sink.summary.notes = summary.pairing, summary.notes
                sink.summary.events = summary.events
            sink.close()

    try:
        run, chain = _engine(engine), Chain(job, lean=True)
        run(dataclasses.replace(job, rover=rover), chain, consume)
        flush()
        _require_a_solution(job, summary)
        close(whole=True)
    except KeyboardInterrupt:
        flush()
        if summary.epochs:
            close(whole=False)
        raise
    finally:
        for sink in sinks:
            sink.discard()
    return summary


def _engine(name: str | None) -> Callable[..., None]:
    if name is not None and name not in ENGINES:
        raise InputError(f"engine {name!r} is unknown. {suggestion(str(name), ENGINES)}")
    if name != "python":
        try:
            from srgps.blocks import flowgraph
        except ImportError as error:
            if name == "gnuradio":
                raise SrgpsError(
                    f"this Python cannot import GNU Radio ({error}). Install it, or use the python engine."
                ) from None
        else:
            return flowgraph.run
    return loop.run


def _require_a_solution(job: Job, summary: Summary) -> None:
    pair = f"{job.rover.name} and {job.base.name}"
    if not summary.epochs:
        raise InputError(
            f"{pair} share no epoch: none of their times are within {MAX_PAIRING_S:g} s. Log both receivers "
            "over the same span, at rates that have instants in common."
        )
    if summary.statuses[Status.NONE] == summary.epochs:
        reason, _, cure = summary.reasons[0]
        raise InputError(f"no epoch of {pair} could be solved, because of {reason.text}: {cure}")


def _listed(paths: Any) -> list[StrPath]:
    return [] if not paths else [paths] if isinstance(paths, str | os.PathLike) else list(paths)


def _paths(source: Any) -> list[StrPath]:
    """Every file that an input names, however it is nested."""
    if isinstance(source, list | tuple):
        return [path for part in source for path in _paths(part)]
    if isinstance(source, str | os.PathLike):
        with contextlib.suppress(InputError):  # A truth or a channel layout may be typed text.
            return list(expand(source))
    return []
