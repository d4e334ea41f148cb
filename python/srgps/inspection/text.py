"""The text of `gr-srgps inspect`."""

import textwrap
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from srgps.gnss.navigation import Navigation
from srgps.gnss.signals import ALL_SYSTEMS, SYSTEM_NAMES, satellite_name
from srgps.gnss.time import SECOND_NS, describe
from srgps.inputs.joining import JoinedRecording
from srgps.inputs.opening import open_each
from srgps.inspection.pair import PairCheck
from srgps.inspection.survey import Survey, mean_cn0_dbhz, multipath_m
from srgps.recording import Recording, first_epochs
from srgps.report.wording import counted, duration
from srgps.settings import Settings
from srgps.stages.observables.signal_choice import SAMPLE_EPOCHS, SignalPlan, negotiate
from srgps.stages.observables.stage import Observables

_LISTED_GAPS = 3
_WIDTH = 100
_ROW = "  {:<4} {:<10} {:>7} {:>5} {:>8} {:>6} {:>6} {:>5} {:>7} {:>6}"


def inspect(sources: Sequence[Any], progress: Callable[[float], object] | None = None, **options: Any) -> str:
    """A description of each source, and of the pair if two are recordings. `options` go to `open_each`."""
    recordings, tables = open_each(sources, **options)
    samples = [first_epochs(recording, SAMPLE_EPOCHS) for recording in recordings]
    plans = negotiate(*samples) if len(samples) == 2 else [SignalPlan.default()] * len(samples)
    surveys: list[Survey] = []
    for recording, plan in zip(recordings, plans, strict=True):
        update = progress and (lambda share: progress((len(surveys) + share) / len(recordings)))
        surveys.append(Survey(recording, plan, update))
    sections = [*map(_recording_lines, surveys), *(_navigation_lines(*table) for table in tables)]
    if len(surveys) == 2:
        navigation = Navigation(np.concatenate([records for _, records in tables])) if tables else None
        distances_m = _distances_m(recordings, surveys, navigation) if navigation else {}
        sections.append(_pair_lines(PairCheck(surveys[0], surveys[1], navigation, distances_m)))
    text = "\n\n".join("\n".join(lines) for lines in sections)
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text)


def _field(label: str, text: str) -> str:
    return textwrap.fill(text, _WIDTH, initial_indent=f"  {label:<11}", subsequent_indent=" " * 13)


def _span(times_ns: np.ndarray) -> str:
    first_ns, last_ns = int(times_ns.min()), int(times_ns.max())
    return (
        f"{describe(first_ns)} to {describe(last_ns)} GPS time ({duration((last_ns - first_ns) / SECOND_NS)})"
    )


def _recording_lines(survey: Survey) -> Iterator[str]:
    yield survey.name + " (software receiver)" * survey.sdr
    yield _field("Span", _span(survey.times_ns))
    interval_s, gaps = survey.interval_s, survey.gaps()
    rate = f", at {1 / interval_s:.3g} Hz" if 0 < interval_s <= 1 else f", every {interval_s:g} s"
    yield _field("Epochs", f"{len(survey.times_ns)}{rate if interval_s > 0 else ''}")
    longest = ", ".join(f"{duration(gap_s)} after {describe(at_ns)}" for gap_s, at_ns in gaps[:_LISTED_GAPS])
    yield _field("Gaps", f"{len(gaps)}; longest {longest}" if gaps else "none")
    yield _field("Antenna", ", ".join(sorted(survey.antennas)) or "not given")
    if heights_m := dict.fromkeys(station.offset_m[2] for _, station in survey.logbook.stations):
        yield _field("Height", ", then ".join(f"{each:g} m" for each in heights_m) + " above the marker")
    if survey.logbook.marks:
        yield _field("Events", counted(len(survey.logbook.marks), "mark"))
    for system, name in enumerate(SYSTEM_NAMES):
        if signals := survey.signals(system):
            listed = ", ".join(f"{signal} on {len(satellites)}" for signal, satellites in signals.items())
            yield _field(name, f"{counted(len(set().union(*signals.values())), 'satellite')}: {listed}")
    used = np.flatnonzero(survey.tallies["epochs"])
    if len(used):
        yield ""
        yield f"{'Slips':>43}{'C/N0, dB-Hz':>16}{'Multipath, m':>15}"
        yield _ROW.format("", "Signals", "Epochs", "Arcs", "flagged", "found", "1st", "2nd", "1st", "2nd")
    for satellite in used:
        tally = survey.tallies[satellite]
        figures = [f"{value:.0f}" for value in mean_cn0_dbhz(tally)] + [
            f"{v:.2f}" for v in multipath_m(tally)
        ]
        counts = [tally[name] for name in ("epochs", "arcs", "flagged", "found")]
        shown = [figure.replace("nan", "-") for figure in figures]
        yield _ROW.format(satellite_name(satellite), survey.chosen(satellite), *counts, *shown)
    unused = np.flatnonzero(survey.counts.any(axis=(0, 2, 3)) & (survey.tallies["epochs"] == 0))
    if len(unused):
        yield _field("Not usable", " ".join(map(satellite_name, unused)) + " (no code with carrier)")


def _navigation_lines(name: str, ephemerides: np.ndarray) -> Iterator[str]:
    yield name
    if not len(ephemerides):
        yield _field("Records", f"none of {ALL_SYSTEMS}")
        return
    yield _field("Span", _span(ephemerides["toe_ns"]))
    for system, label in enumerate(SYSTEM_NAMES):
        own = ephemerides[ephemerides["satellite"] // 100 == system]
        satellites = np.unique(own["satellite"])
        sick = " ".join(map(satellite_name, np.setdiff1d(satellites, own["satellite"][own["healthy"]])))
        if len(own):
            text = f"{counted(len(satellites), 'satellite')}, {counted(len(own), 'record')}"
            yield _field(label, text + (f"; unhealthy throughout: {sick}" if sick else ""))


def _pair_lines(check: PairCheck) -> Iterator[str]:
    yield f"The pair: rover {check.rover.name}, base {check.base.name}"
    shared = (
        f"{counted(len(check.times_ns), 'epoch')}, {_span(check.times_ns)}" if len(check.times_ns) else "none"
    )
    yield _field("Paired", shared)
    ours, theirs = check.rover.usual_signals(), check.base.usual_signals()
    for name, signals in check.common_signals().items():
        system = SYSTEM_NAMES.index(name)
        used = " and ".join(dict.fromkeys(each.get(system, "none") for each in (ours, theirs)))
        yield _field(name, f"signals in common: {' '.join(signals) or 'none'}. Chosen: {used}.")
    yield _field("Satellites", f"{check.median_satellites:g} in common at a typical epoch")
    if check.distances_m:
        places = ", ".join(
            f"{distance_m:.0f} m at the {name}" for name, distance_m in check.distances_m.items()
        )
        yield _field("Distance", f"{places}, from code alone")
    obstacles = check.obstacles()
    yield ""
    yield (
        "What could keep it from fixing:"
        if obstacles
        else "Nothing was found that would keep it from fixing."
    )
    for obstacle in obstacles:
        yield textwrap.fill(
            obstacle,
            _WIDTH,
            initial_indent="  - ",
            subsequent_indent="    ",
            break_long_words=False,
            break_on_hyphens=False,
        )


def _distances_m(
    recordings: Sequence[Recording], surveys: Sequence[Survey], navigation: Navigation
) -> dict[str, float]:
    """Between the two code positions, near the start and the end of the time that they share."""
    first_ns, last_ns = max(s.times_ns[0] for s in surveys), min(s.times_ns[-1] for s in surveys)
    distances_m = {}
    for name, from_ns in (
        {"start": first_ns, "end": last_ns - SECOND_NS // 2}.items() if first_ns < last_ns else ()
    ):
        positions_m = []
        for recording in recordings:
            sample = first_epochs(JoinedRecording([recording], from_ns), SAMPLE_EPOCHS)
            observed = Observables(Settings(), navigation).process(sample)
            positions_m += list(observed["position_m"][observed["tracked"] > 0][:1])
        if len(positions_m) == 2:
            distances_m[name] = float(np.linalg.norm(positions_m[0] - positions_m[1]))
    return distances_m
