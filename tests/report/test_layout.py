"""The report as Chromium lays it out, on a phone and on a desktop."""

import html
import json
import os
import re
import subprocess
from itertools import pairwise

import numpy as np
import pytest
from matplotlib.image import imread

from made_solutions import BASELINE_M, banked, feed, made, mixed
from srgps.formats.outputs.columns import EVENT
from srgps.formats.tables.truth import read_truth
from srgps.records import NEW_ARC, SLIP
from srgps.report.page import Report
from srgps.settings import Settings

WIDTHS = 390, 1100
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --hide-scrollbars --window-size=1500,1800 --dump-dom"
)
STYLE = "<style>body { margin: 0 } iframe { border: 0; float: left }</style>"
# The page may run no script, so it is measured from a frame around it.
MEASURE = """<script>onload = () => {
  document.body.dataset.found = JSON.stringify([...document.querySelectorAll("iframe")].map(frame => {
    const all = (query, within = frame.contentDocument) => [...within.querySelectorAll(query)];
    all("details").forEach(part => part.open = true);
    const boxes = list => list.map(each => [each.getBoundingClientRect(), each.textContent])
      .filter(([box]) => box.width).map(([box, text]) => [box.left, box.right, box.height, text]);
    return {
      width: frame.clientWidth,
      words: boxes(all("h1, h3, p, code, td, th, text, figcaption *, .tiles *")),
      axes: all("figure").map(figure => boxes(all(".tick.middle:not(.halo)", figure))),
      plots: boxes(all("section > figure > svg")),
    };
  }));
}</script>"""


def pages(folder):
    """One under `sequential` with every part, and one of the paper's with a long baseline and many days."""
    busy, far = banked(mixed(600)), made(50, step_s=9000)
    busy["events"][100, 2] = NEW_ARC | SLIP
    far["enu_m"] += -12_345.678, 23_456.789, 0
    for records, architecture in ((busy, "sequential"), (far, "l1l2")):
        names = {role: f"/{'folder' * 20}/{role * 15}.obs" for role in ("rover", "base")}
        report = Report(folder / "r.html", Settings(architecture=architecture), names, read_truth(BASELINE_M))
        report.summary.events = np.zeros(6, EVENT)
        for name in records.dtype.names:
            report.summary.events[name] = records[name][:6]
        feed(report, records).close()
        yield (folder / "r.html").read_text()


@pytest.fixture(scope="module")
def drawn(tmp_path_factory, program):
    folder = tmp_path_factory.mktemp("layout")
    frames = (
        f'<iframe width={width} height=1800 srcdoc="{html.escape(page)}"></iframe>'
        for page in pages(folder)
        for width in WIDTHS
    )
    (folder / "frames.html").write_text(
        f'<!doctype html><meta charset="utf-8">{STYLE}{"".join(frames)}{MEASURE}'
    )
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    places = f"--user-data-dir={folder / 'profile'}", f"--screenshot={folder / 'page.png'}"
    command = [program("chromium"), *FLAGS.split(), *as_root, *places, (folder / "frames.html").as_uri()]
    document = subprocess.run(command, check=True, capture_output=True, text=True, timeout=120).stdout
    found = json.loads(html.unescape(re.search(r'data-found="([^"]*)"', document)[1]))
    assert [frame["width"] for frame in found] == [*WIDTHS, *WIDTHS]
    return found, imread(folder / "page.png")[..., :3] * 255


def test_every_word_is_on_the_screen_and_large_enough_to_read(drawn):
    for frame in drawn[0]:
        assert len(frame["words"]) > 300
        assert [
            word for word in frame["words"] if word[0] < 0 or word[1] > frame["width"] or word[2] < 11
        ] == []


def test_charts_fill_the_width_and_no_more(drawn):
    for frame in drawn[0]:
        assert len(frame["plots"]) > 10
        for left, right, *_ in frame["plots"]:
            assert 0 < left < left + 0.7 * frame["width"] < right < frame["width"]


def test_each_horizontal_axis_shows_two_ticks_or_more_that_do_not_touch(drawn):
    for frame in drawn[0]:
        axes = list(filter(None, frame["axes"]))
        assert len(axes) > 10
        for ticks in map(sorted, axes):
            assert len(ticks) > 1 and all(one[1] < two[0] for one, two in pairwise(ticks))


def test_chromium_draws_the_level_and_its_limit(drawn):
    desktop = drawn[1][450:, WIDTHS[0] + 60 :]
    for colour in ((0x1F, 0x63, 0xB8), (0xC9, 0x2F, 0x3A)):
        assert (abs(desktop - colour).max(axis=2) < 60).sum() > 200
