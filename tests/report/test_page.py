"""The HTML report and the approach plot."""

import re
import subprocess
import tracemalloc
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib.image import imread

from made_solutions import AXES, BASELINE_M, START_NS, feed, made, mixed, spoil
from srgps.errors import InputError, Transcript, log
from srgps.formats.tables.truth import read_truth
from srgps.records import EXCLUDED, FLAGGED, NEW_ARC, SLIP, Reason, Status
from srgps.report.approach import decision_epoch, plot_approach
from srgps.report.page import Report
from srgps.settings import Settings

TRUTH = read_truth(BASELINE_M)


def page_of(tmp_path, records, size=256, name="rover.obs", truth=TRUTH, **settings):
    feed(
        Report(tmp_path / "report.html", Settings(**settings), {"rover": name, "base": name}, truth),
        records,
        size,
    ).close()
    return (tmp_path / "report.html").read_text()


def eventful(count=600):
    records = mixed(count)
    records["events"][100, 2] = NEW_ARC | SLIP | FLAGGED
    records["events"][200:230, 3] = EXCLUDED
    return records


def chart(page, title):
    return re.search(rf'<svg[^>]*aria-label="{re.escape(title)}.*?</svg>', page)[0]


def points(svg, style):
    outline = re.search(rf'class="{style}" d="([^"]*)"', svg)[1].replace("h0", "")
    return np.array(re.findall(r"[\d.]+", outline), float).reshape(-1, 2)


class Tags(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.names, self.attributes = set(), set()
        self.feed(page)

    def handle_starttag(self, tag, attrs):
        self.names.add(tag)
        self.attributes.update(
            name for name, value in attrs if not (name == "href" and value.startswith("#"))
        )


def test_the_page_has_every_part_and_does_not_depend_on_batches(tmp_path):
    page = page_of(tmp_path, eventful())
    assert page == page_of(tmp_path, eventful(), 7) == page_of(tmp_path, eventful(), 600)
    for title in (
        "Vertical protection",
        "Horizontal protection",
        "VPL (m) against",
        "Status",
        "Probability of",
    ):
        assert "<path" in chart(page, title)
    for title in ("East (m)", "North against east", "Sky plot", "G07", "Up error"):
        assert "<path" in chart(page, title)
    for words in ("Available for 33.3 %", "not certified for flight", "too few satellites", "code_sigma_m"):
        assert words in page
    assert "<td>2024-06-24 08:21:40</td><td></td><td>1</td><td>flagged slip</td><td>G11</td>" in page
    assert "08:23:49</td><td>30</td><td>exclusion</td><td>G14</td>" in page
    assert not re.search(r"\b(nan|inf)\b", page)


def test_names_stay_text_and_the_page_fetches_nothing(tmp_path):
    name = '</title><script>x</script><img src="x" onerror=x>\udcff{}'
    tags = Tags(page := page_of(tmp_path, eventful(), name=name))
    assert not tags.names & {"script", "img", "link", "iframe", "object"}
    assert not tags.attributes & {"src", "href", "onerror"}
    assert "&lt;script&gt;x&lt;/script&gt;" in page and not re.search(r"url\(|@import", page)


def test_a_long_run_hides_no_peak_in_flat_memory(tmp_path):
    report, sizes = Report(tmp_path / "report.html", Settings(), {}, read_truth(BASELINE_M)), []
    tracemalloc.start()
    for hour in range(12):
        records = made(1800, START_NS + hour * 3600 * 10**9, step_s=2)
        if hour == 9:
            records["vpl_m"][0], records["available"][0], records["reason"][0] = (
                100,
                False,
                Reason.VPL_ABOVE_LIMIT,
            )
            records["baseline_m"][900] += 3 * AXES[2]
            spoil(records, 1200, Status.ALERT, Reason.FIXED_RESIDUALS)
        report.write(records)
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    report.close()
    page = (tmp_path / "report.html").read_text()
    assert sizes[-1] - sizes[2] < 500_000 and len(page) < 1_000_000
    assert "exceeded its level at 1 epoch." in page and "of which hazardous: 1" in page
    assert 'class="box alert"' in chart(page, "Status")
    levels = chart(page, "Vertical protection")
    assert re.search(r'y="32.0" class="tick" text-anchor="end">100<', levels)
    across, down = min(points(levels, "area main"), key=lambda point: point[1])
    assert (across, down) == pytest.approx((88 + 0.75 * 884, 28), abs=1)
    assert len(points(levels, "dots big alert")) == 1


def test_no_line_bridges_a_gap(tmp_path):
    records = made(100)
    records["time_ns"][50:] += 100 * 10**9
    page = page_of(tmp_path, records)
    assert re.search(r'class="area main" d="([^"]*)', chart(page, "Up (m)"))[1].count("M") == 2


def test_a_widelane_is_drawn_against_its_own_integer_across_a_slip(tmp_path):
    records = made(2000)
    records["widelane_cycles"][1001:, 2] += 77
    records["events"][1001, 2] = NEW_ARC | SLIP
    assert (
        np.ptp(points(chart(page_of(tmp_path, records), "G11"), "area system0")[:, 1]) < 16
    )  # Half a cycle.


@pytest.mark.parametrize(
    "records",
    [
        made(0),
        made(1),
        made(3, step_s=0.02, noise_m=0),
        made(5, step_s=10**6),
        spoil(made(3), slice(None), Status.ALERT, Reason.MODEL_MISFIT),
        spoil(np.zeros_like(made(1)), 0, Status.NONE, Reason.NO_EPHEMERIS),
    ],
)
def test_odd_runs_still_give_a_page(tmp_path, records):
    page = page_of(tmp_path, records, val_m=np.inf, hal_m=0.001, fix_risk=0)
    assert page.endswith("</html>\n") and not re.search(r'd="[^"]*(nan|inf)', page)


def test_a_truth_for_another_day_is_not_taken_for_a_clean_result(tmp_path, caplog):
    (tmp_path / "truth.csv").write_text("gps_week,tow_s,dx_m,dy_m,dz_m\n2000,0,1,2,3\n")
    page = page_of(tmp_path, made(5), truth=read_truth(tmp_path / "truth.csv"))
    assert (
        "No error exceeded" not in page and "no errors to show" in page and "no errors to show" in caplog.text
    )


def test_chromium_draws_the_page(tmp_path, program):
    page_of(tmp_path, eventful())
    flags = "--headless --no-sandbox --disable-gpu --disable-background-networking --window-size=1100,1000"
    places = f"--user-data-dir={tmp_path / 'profile'}", f"--screenshot={tmp_path / 'page.png'}"
    command = [program("chromium"), *flags.split(), *places, (tmp_path / "report.html").as_uri()]
    subprocess.run(command, check=True, capture_output=True, timeout=120)
    below_verdict = imread(tmp_path / "page.png")[450:, :, :3] * 255
    for colour in ((0x1F, 0x63, 0xB8), (0xC9, 0x2F, 0x3A)):  # The level, and its limit.
        assert (abs(below_verdict - colour).max(axis=2) < 60).sum() > 200


def test_the_approach_plot_marks_100_ft_and_counts_errors_above_the_level(tmp_path):
    records = made(60)
    records["enu_m"] = np.linspace(3000, 50, 60)[:, None] * [1, 0, np.tan(np.radians(3.5))]
    assert records["enu_m"][decision_epoch(records), 0] == pytest.approx(450)
    assert decision_epoch(records[::-1]) is None
    records["baseline_m"][10] += AXES[2]
    plot_approach(records, BASELINE_M, tmp_path / "plot.svg", title="Costs $5 or $6")
    picture = (tmp_path / "plot.svg").read_text()
    assert "At 100 ft" in picture and "above its level at 1 of 60 epochs" in picture
    with pytest.raises(InputError, match="nothing to plot"):
        plot_approach(mixed()[4:], BASELINE_M, tmp_path / "plot.png")


def test_warnings_from_before_and_during_the_run_are_listed_once_as_text(tmp_path):
    with Transcript() as opening:
        log.warning("<b>nav.rnx</b> is cut off.")
        log.info("a mere note")
    log.warning("between runs")
    report = Report(tmp_path / "report.html", Settings(), {}, earlier=opening.warnings)
    for _ in range(2):
        log.warning("the base is %d m away.", 90)
    report.summary.notes = ["Marker to marker:\n  base 1.8 m"]
    feed(report, made(5), 5).close()
    page = (tmp_path / "report.html").read_text()
    assert page.count("&lt;b&gt;nav.rnx&lt;/b&gt; is cut off.") == page.count("the base is 90 m away.") == 1
    assert "mere note" not in page and "between runs" not in page and not log.filters
    assert '<p class="note">  base 1.8 m</p>' in page


@pytest.mark.parametrize("surveyed", [False, True])
def test_a_base_position_that_was_rejected_is_shown_as_not_used(tmp_path, surveyed):
    records = made(5)
    records["base_surveyed"] = surveyed
    page = page_of(tmp_path, records, base_position_m=(4075580.0, 931853.0, 4801568.0))
    assert ("was rejected" in page) != surveyed
