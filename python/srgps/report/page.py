"""The report: one HTML page that holds all it needs, runs no script, and fetches nothing."""

import dataclasses
import math
from collections.abc import Mapping, Sequence

import numpy as np

from srgps import __version__
from srgps.errors import Transcript, log
from srgps.files.atomic import AtomicFile, StrPath
from srgps.formats.tables.truth import Truth
from srgps.gnss.signals import satellite_name
from srgps.gnss.time import describe
from srgps.records import Reason, Status
from srgps.report import views
from srgps.report.history import MOST_EPISODES, History
from srgps.report.markup import folded, group, paragraph, plain, table, tile
from srgps.report.style import STYLE
from srgps.report.summary import Summary
from srgps.report.timeline import Timeline
from srgps.report.wording import counted, metres, percent
from srgps.settings import Settings

_HEAD = """<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
"""
_NO_TRUTH = (
    "no epoch with a protection level has a truth, so there are no errors to show. Check that the truth "
    "covers the same GPS times, and runs from the same origin: the base antenna, or the touchdown point."
)
_GOOD_SHARE = 0.95
_FEW_EPISODES = 12


class Report:
    """A sink that writes the page when it is closed. `names` gives each input's name by its role.

    The page lists the `earlier` warnings, from opening the inputs, and those logged while it is open.
    """

    def __init__(
        self,
        path: StrPath,
        settings: Settings,
        names: Mapping[str, str],
        truth: Truth | None = None,
        earlier: Sequence[str] = (),
    ) -> None:
        self.summary = Summary(settings)
        self._names = dict(names) | ({"truth": truth.name} if truth else {})
        self._history = History(settings, truth)
        self._file = AtomicFile(path)
        self._open = True
        self._transcript = Transcript()
        self._transcript.warnings += earlier

    def write(self, solutions: np.ndarray) -> None:
        """Take the next batch of `SOLUTION` records."""
        if len(solutions):
            self.summary.write(solutions)
            self._history.add(solutions)

    def close(self) -> None:
        """Draw the page, and put it in place."""
        if not self._open:
            return
        self._open = False
        self._transcript.close()
        if (
            self._history.truth
            and not self._history.vertical.epochs
            and not math.isnan(self.summary.median_vpl_m)
        ):
            log.warning("%s: %s", self._history.truth.name, _NO_TRUTH)
        with self._file:
            self._file.write(_page(self._history, self.summary, self._names, self._transcript.warnings))

    def discard(self) -> None:
        """Write no page."""
        self._open = False
        self._transcript.close()
        self._file.discard()


def _page(history: History, summary: Summary, names: dict[str, str], warnings: list[str]) -> str:
    sections = {"Warnings": "".join(paragraph(text) for text in warnings)}
    sections |= _sections(history, summary) if summary.epochs else {}
    sections["Settings"] = _settings(summary, names)
    sections = {title: html for title, html in sections.items() if html}
    title = plain(
        " relative to ".join(names[role].rpartition("/")[2] for role in ("rover", "base") if role in names)
    )
    span = (
        f"{describe(summary.first_ns)} to {describe(summary.last_ns)}, GPS time. " if summary.epochs else ""
    )
    origin = "the touchdown point" if summary.evidence.touchdown else "the base antenna"
    return "".join(
        [
            f"{_HEAD}<title>gr-srgps: {title}</title>\n<style>{STYLE}</style></head><body>\n",
            f"<header><h1>{title or 'gr-srgps report'}</h1>",
            paragraph(f"{span}Architecture {summary.settings.architecture}. Baselines start at {origin}."),
            "</header><nav>",
            *(f'<a href="#part{k}">{name}</a>' for k, name in enumerate(sections)),
            "</nav>\n<main>",
            _verdict(history, summary),
            *(
                f'<section id="part{k}"><h2>{name}</h2>\n{html}</section>\n'
                for k, (name, html) in enumerate(sections.items())
            ),
            f"</main><footer>Written by gr-srgps {__version__}. Where epochs crowd together, the charts ",
            "show the least and the greatest value among them.</footer></body></html>\n",
        ]
    )


def _verdict(history: History, summary: Summary) -> str:
    compared, above = history.vertical.epochs, history.misleading
    good = summary.available_epochs >= _GOOD_SHARE * max(summary.rover_epochs, 1)
    tone = "fixed" if good else "float" if summary.available_epochs else "alert"
    verdict, median_m, statuses = summary.verdict(), summary.median_vpl_m, summary.statuses
    tiles = [
        tile(percent(summary.available_epochs, summary.rover_epochs), "available", tone),
        tile("none" if math.isnan(median_m) else metres(median_m), "median VPL"),
        tile(
            percent(statuses[Status.FIXED] + statuses[Status.PARTIAL], summary.epochs),
            "fixed, fully or partly",
        ),
        tile(str(statuses[Status.ALERT]), "epochs under alert", "alert" if statuses[Status.ALERT] else ""),
    ]
    if compared:
        worst = max(history.vertical.worst_ratio, history.horizontal.worst_ratio)
        verdict += (
            f" The error exceeded its level at {counted(above, 'epoch')}."
            if above
            else " No error exceeded its level."
        )
        tiles.append(tile(str(above), f"misleading, of {compared}", "alert" if above else "fixed"))
        tiles.append(tile(f"{math.ceil(worst * 100) / 100:.2f}", "worst error ÷ level"))
    notes = "".join(paragraph(line, "note") for note in summary.notes for line in note.splitlines())
    promise = (
        "This is research software, not certified for flight. A protection level bounds the error at one "
        f"epoch, except with a probability of {summary.settings.integrity_risk:g} that includes a wrong fix. "
        "It assumes that the error model under Settings overbounds the real errors, and that no fault has "
        "passed the monitors."
    )
    return (
        f'<section id="verdict" class="{"alert" if above else tone}">'
        f"{paragraph(verdict)}{group('tiles', *tiles)}"
        f"{paragraph(summary.pairing_note())}{notes}{paragraph(promise, 'about')}</section>\n"
    )


def _sections(history: History, summary: Summary) -> dict[str, str]:
    timeline, protected = Timeline(history, summary), not math.isnan(summary.median_vpl_m)
    tracked = summary.evidence.seen.any()
    plans = [
        views.ground_track(history) if protected else "",
        views.sky_plot(history, summary) if tracked else "",
    ]
    widelanes = paragraph(
        "Each satellite's filtered widelane against its master over the whole run, in cycles from the whole "
        "number nearest to where it ends. The line starts again with each new arc or master. The band is two "
        "sigmas. A grey bar marks a master, amber a slip, and red an exclusion.",
        "about",
    ) + group("cards", views.widelanes(history, summary, timeline.axis))
    return {
        "Protection levels": timeline.level(vertical=True) + timeline.level(vertical=False)
        if protected
        else "",
        "Why not available": _reasons(summary, timeline),
        "Errors": _errors(history, timeline),
        "Fix state": timeline.statuses() + timeline.counts() + timeline.risk(),
        "Baseline": paragraph("At the epochs that have a level.", "about") + timeline.baseline()
        if protected
        else "",
        "Ground track and sky": group("pair", *plans) if any(plans) else "",
        "Widelanes": widelanes if tracked else "",
        "Slips, exclusions and alerts": _events(history, summary, timeline),
    }


def _reasons(summary: Summary, timeline: Timeline) -> str:
    rows = [(reason.text, f"{n} ({percent(n, summary.epochs)})", cure) for reason, n, cure in summary.reasons]
    if not rows:
        return paragraph("Every epoch that has a row was available.")
    return table(("Reason", "Epochs", "What would help"), rows, commands=True) + timeline.reasons()


def _errors(history: History, timeline: Timeline) -> str:
    if not history.vertical.epochs:
        return paragraph(_NO_TRUTH[0].upper() + _NO_TRUTH[1:]) if history.truth else ""
    about = (
        "Stanford diagrams, bolder where there are more epochs. Below the diagonal the error is above its "
        "level, which is misleading. The truth's own error counts as ours."
    )
    diagrams = (
        history.vertical.svg("vertical", "VPL", "VAL"),
        history.horizontal.svg("horizontal", "HPL", "HAL"),
    )
    return paragraph(about, "about") + group("pair", *diagrams) + timeline.errors()


def _events(history: History, summary: Summary, timeline: Timeline) -> str:
    episodes = sorted(
        (
            e.first_ns,
            e.last_ns,
            e.epochs,
            kind,
            Reason(e.subject).text if kind == "alert" else satellite_name(e.subject),
        )
        for kind, listed in history.episodes.items()
        for e in listed
    )
    if not episodes:
        return paragraph("There were none.") + timeline.widening()
    evidence = summary.evidence
    totals = (
        f"{counted(evidence.slips.sum(), 'slip')}, "
        f"{counted(np.count_nonzero(evidence.excluded), 'satellite')} excluded at some time, "
        f"and {counted(summary.statuses[Status.ALERT], 'epoch')} under alert."
    )
    rows = (
        (describe(first), describe(last) if count > 1 else "", count, *what)
        for first, last, count, *what in episodes
    )
    full = any(len(listed) == MOST_EPISODES for listed in history.episodes.values())
    listing = folded(
        f"List of the first {MOST_EPISODES} of each kind" if full else "List",
        table(("From", "To", "Epochs", "Event", "Satellite or reason"), rows),
        shown=len(episodes) <= _FEW_EPISODES,
    )
    return paragraph(totals) + timeline.events() + timeline.widening() + listing


def _settings(summary: Summary, names: dict[str, str]) -> str:
    settings = summary.settings
    chosen = {name: value for name, value in dataclasses.asdict(settings).items() if name != "model"}
    if settings.base_position_m is not None and not summary.evidence.base_surveyed:
        chosen["base_position_m"] = f"not used: {settings.base_position_m} was rejected"
    model = dataclasses.asdict(settings.error_model)
    left, right = (
        table((heading, "Value"), ((name, _value(value)) for name, value in values.items()))
        for heading, values in (("Input or setting", names | chosen), ("Error model", model))
    )
    return group("pair", left, right)


def _value(value: object) -> str:
    if value is None or value == math.inf:
        return "none"
    return f"{value:g}" if isinstance(value, float) else str(value)
