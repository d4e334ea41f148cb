"""The report: one HTML page that holds all it needs, runs no script, and fetches nothing."""

import math
from collections.abc import Mapping, Sequence
from pathlib import PurePath

import numpy as np

from srgps import __version__
from srgps.errors import Transcript, log
from srgps.files.atomic import AtomicFile, StrPath
from srgps.formats.tables.truth import Truth
from srgps.records import Reason, Status
from srgps.report import tables, views
from srgps.report.advice import LEVEL_REASONS
from srgps.report.cards import Cards
from srgps.report.history import History
from srgps.report.rendering import render
from srgps.report.satellites import SIGNALS
from srgps.report.shares import HORIZONTAL, LEVEL_NAMES, PARTS, VERTICAL
from srgps.report.source_advice import source_advice, split_sentence
from srgps.report.summary import Summary
from srgps.report.timeline import Timeline
from srgps.settings import Settings

_NO_TRUTH = (
    "no epoch with a protection level has a truth, so there are no errors to show. Check that the truth "
    "covers the same GPS times, and runs from the same origin: the base antenna, or the touchdown point."
)
_GOOD_SHARE = 0.95


class Report:
    """A sink that writes the page when it is closed. `names` gives the inputs' names by their role.

    The page lists the `earlier` warnings, from opening the inputs, and those logged while it is open.
    """

    def __init__(
        self,
        path: StrPath,
        settings: Settings,
        names: Mapping[str, str | Sequence[StrPath]],
        truth: Truth | None = None,
        earlier: Sequence[str] = (),
    ) -> None:
        self.summary = Summary(settings)
        self._names = {
            role: [given] if isinstance(given, str) else [str(name) for name in given]
            for role, given in {**names, "truth": truth.name if truth else []}.items()
        }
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


def _page(history: History, summary: Summary, names: dict[str, list[str]], warnings: list[str]) -> str:
    timeline, events = Timeline(history, summary), summary.events
    good = summary.available_epochs >= _GOOD_SHARE * max(summary.rover_epochs, 1)
    return render(
        "page.html.jinja",
        summary=summary,
        history=history,
        timeline=timeline,
        cards=Cards(history, summary, timeline.axis),
        tables=tables,
        views=views,
        Status=Status,
        title=_title(names),
        tone="fixed" if good else "float" if summary.available_epochs else "alert",
        warnings=warnings,
        split=_split(summary),
        marks=tables.marks(events) if events is not None and len(events) else None,
        signals=[name for name in SIGNALS if history.has(name)],
        inputs=tables.Table(("Input", "Name"), [(role, name) for role in names for name in names[role]]),
        no_truth=_NO_TRUTH,
        version=__version__,
    )


def _title(names: dict[str, list[str]]) -> str:
    """The rover and the base, each with as few of its folders as tell the two apart."""
    ends = [names[role] for role in ("rover", "base") if names.get(role)]
    parts = [PurePath(end[0]).parts for end in ends]
    depths = range(1, max(map(len, parts), default=0) + 1)
    depth = next((depth for depth in depths if len({each[-depth:] for each in parts}) == len(parts)), 1)
    return " relative to ".join(
        str(PurePath(*each[-depth:])) + f" (and {len(end) - 1} more)" * (len(end) > 1)
        for each, end in zip(parts, ends, strict=True)
    )


def _split(summary: Summary) -> dict[str, object] | None:
    """The shares of both levels over the whole run, with advice on the VPL's largest."""
    typical = summary.evidence.typical(list(Reason))
    if not np.isfinite(typical.shares).all():
        return None
    sentences = [split_sentence(typical, VERTICAL)]
    if not summary.evidence.epochs[LEVEL_REASONS].any():  # Otherwise the advice has been given.
        sentences += source_advice(typical, VERTICAL, summary.evidence, summary.settings)
    return {
        "advice": " ".join(filter(None, sentences)),
        "shares": {
            LEVEL_NAMES[axis]: dict(zip(PARTS, typical.shares[axis], strict=True))
            for axis in (VERTICAL, HORIZONTAL)
        },
    }
