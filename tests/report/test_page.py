"""The HTML report and the approach plot."""

import re
import subprocess
import sys
import tracemalloc
from html.parser import HTMLParser

import numpy as np
import pytest

import srgps
from made_solutions import AXES, BASELINE_M, ENU_M, HEIGHT_M, START_NS, banked, feed, made, mixed, spoil
from srgps.errors import InputError, Transcript, log
from srgps.formats.outputs import open_output
from srgps.formats.outputs.solution_reader import read_solutions
from srgps.formats.tables.truth import read_truth
from srgps.records import EXCLUDED, FLAGGED, NEW_ARC, SLIP, Reason, Status
from srgps.report.approach import decision_epoch, plot_approach
from srgps.report.axes import linear_axis, time_axis
from srgps.report.chart import Chart
from srgps.report.page import Report
from srgps.report.satellites import dilutions
from srgps.settings import Settings
from srgps.simulation.scenario import Scenario
from srgps.simulation.simulator import Simulation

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
    return re.search(rf'(?s)<figure aria-label="{re.escape(title)}.*?</figure>', page)[0]


def points(figure, style):
    """As shares of the width and the height, from the top left."""
    pieces = re.search(rf'class="{style}" d="([^"]*)"', figure)[1].split("M")[1:]
    steps = (np.array(re.findall(r"-?\d+", piece), int).reshape(-1, 2) for piece in pieces)
    return np.unique(np.vstack([each.cumsum(axis=0) for each in steps]), axis=0) / Chart.SIZE


def rows_of(page, section):
    """The cells of each row of a section's tables."""
    text = re.search(rf'(?s)<section id="{section}".*?</section>', page)[0].replace("\N{MINUS SIGN}", "-")
    return [re.findall(r"<t[dh][^>]*>(.*?)</t[dh]>", row) for row in re.findall(r"<tr.*?</tr>", text)]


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
    episodes = rows_of(page, "episodes")
    assert ["2024-06-24 08:21:40", "", "1", "flagged slip", "G11"] in episodes
    assert ["2024-06-24 08:23:20", "2024-06-24 08:23:49", "30", "exclusion", "G14"] in episodes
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
    assert re.search(r'y="0.0%"[^>]*class="tick end">100<', levels)
    peak = min(points(levels, "area main"), key=lambda point: point[1])
    assert peak == pytest.approx((0.75, 0), abs=0.001)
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
    drawn = points(chart(page_of(tmp_path, records), "G11"), "area system0")
    assert np.ptp(drawn[:, 1]) < 0.2  # Half a cycle.


@pytest.mark.parametrize(
    "records",
    [
        made(0),
        made(1),
        made(3, step_s=0.02, noise_m=0),
        made(5, step_s=10**6),
        banked(made(1)),
        banked(mixed()),
        banked(made(3), shares=0),
        banked(spoil(made(3), slice(None), Status.ALERT, Reason.SHORT_REDUNDANCY)),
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


def test_the_levels_square_is_split_by_source_and_drawn(tmp_path):
    records = banked(eventful(), shares=(0.5, 0.25, 0, 0.25, 0, 0), fault_share=0.2)
    page = page_of(tmp_path, records)
    assert page == page_of(tmp_path, records, 7)
    shares = dict(row[:2] for row in rows_of(page, "sources")[1:8])
    assert [shares[name] for name in ("ionosphere", "antennas", "the fault allowance")] == [
        "40 %",
        *["20 %"] * 2,
    ]
    assert np.unique(points(chart(page, "Shares of"), "area solid part1")[:, 1]) == pytest.approx([0.4, 0.6])
    assert "with no fault" in chart(page, "Vertical protection") and "any one satellite" in page
    assert "no allowance for a faulty" in page_of(tmp_path, records, fault_prior=0)


def test_residuals_signal_strengths_and_the_chosen_models_are_listed(tmp_path):
    records = banked(made(100), scales=(2.5, 1, 0.5))
    banked(records[75:], shares=(0.01, 0.01, 0.98, 0, 0, 0), scales=(8, 1.41, 2))
    records["n_fixed"][:10], records["phase_residual_m"][:10] = 0, 3  # These hold their ambiguities.
    page = page_of(tmp_path, records)
    assert ["G11", "100", "45", "45", "3.0", "0.30", "0"] in rows_of(page, "signals")
    assert rows_of(page, "bank")[1:] == [["75 %", "2.5", "1", "0.5"], ["25 %", "any", "1.4", "2"]]
    assert page.count('<figure aria-label="G11"') == 3 and "Widelanes" not in page


def test_a_satellite_is_visible_only_while_it_is_used(tmp_path):
    records = made(1000)
    records["count"][500:] = 5
    bars = re.findall(
        r'class="box main" d="M(\d+) \d+H(\d+)', chart(page_of(tmp_path, records), "Visibility")
    )
    assert np.array(bars, int) / Chart.SIZE == pytest.approx(np.array([(0, 0.5), *[(0, 1)] * 5]), abs=0.01)


def test_dilution_of_one_satellite_overhead_and_three_on_the_horizon():
    records = made(2)
    records["count"] = 4, 3
    records["azimuth_rad"][:, :4] = np.radians([0, 0, 120, 240])
    records["elevation_rad"][:, :4] = np.radians([90, 0, 0, 0])
    found = np.array(list(dilutions(records).values()))
    assert found[:, 0] == pytest.approx(np.sqrt([8 / 3, 4 / 3, 4 / 3])) and np.isnan(found[:, 1]).all()


def test_the_mean_and_scatter_are_of_the_available_epochs(tmp_path):
    records = spoil(made(500), slice(100), Status.FLOAT, Reason.AMBIGUITIES_NOT_FIXED)
    records["enu_m"][:100] += 1
    rows = {row[0]: row[1:] for row in rows_of(page_of(tmp_path, records), "coordinates")}
    up_m = records["enu_m"][100:, 2]
    assert list(map(float, rows["Up"])) == pytest.approx([up_m.mean(), up_m.std(), np.ptp(up_m)], abs=6e-5)
    assert float(rows["Ellipsoidal height (m)"][0]) == pytest.approx(HEIGHT_M + ENU_M[2], abs=0.001)


def test_every_axis_has_two_ticks_or_more():
    random = np.random.default_rng(1)
    for start, span in zip(random.uniform(-50, 50, 2000), 10 ** random.uniform(-3, 6, 2000), strict=True):
        assert len(set(linear_axis([start, start + span], 0.01, 4).ticks.values())) > 1
        assert len(time_axis(START_NS + int(start * 1e9), START_NS + int((start + span) * 1e9)).ticks) > 1


def test_ends_with_one_name_are_told_apart_by_their_folders(tmp_path):
    names = {role: f"out-captures/{role}/monitor.udp.gz" for role in ("rover", "base")}
    feed(Report(tmp_path / "r.html", Settings(), names), made(3)).close()
    assert "<h1>rover/monitor.udp.gz relative to base/monitor.udp.gz<" in (tmp_path / "r.html").read_text()


def test_a_solved_pair_names_every_input_and_lists_its_events(tmp_path):
    Simulation(Scenario(kind="static", duration_s=20, systems="GE")).write(tmp_path)
    (tmp_path / "more.rnx").write_text((tmp_path / "nav.rnx").read_text())
    (tmp_path / "marks.csv").write_text("time_gps\n2025-06-04T02:00:10.5\n2025-06-04T03:00:00\n")
    rover, base, nav, marks = (tmp_path / name for name in ("rover.obs", "base.obs", "*.rnx", "marks.csv"))
    solution = srgps.solve(rover, base, nav, marks=marks, report=tmp_path / "r.html", engine="python")
    page = (tmp_path / "r.html").read_text()
    listed = [(role, name.rpartition("/")[2]) for role, name in rows_of(page, "settings")[1:6]]
    assert listed == [
        *(("rover", "rover.obs"), ("base", "base.obs")),
        *(("navigation", "more.rnx"), ("navigation", "nav.rnx"), ("marks", "marks.csv")),
    ]
    _, placed, missed = rows_of(page, "marks")
    assert float(placed[2]) == pytest.approx(solution.events.records["enu_m"][0, 0], abs=0.001)
    assert missed[2:] == [""] * 5 + ["event in a gap"]


def test_solutions_read_back_from_a_csv_give_a_page_without_what_they_lack(tmp_path):
    feed(open_output(tmp_path / "out.csv"), banked(eventful())).close()
    page = page_of(tmp_path, read_solutions(tmp_path / "out.csv"))
    assert "with no fault" in chart(page, "Vertical protection") and "The VPL was about 2.5 m" in page
    assert not re.search(r'\b(nan|inf)\b|id="(sources|bank|signals|satellites)"', page)


def test_jinja_is_not_imported_without_a_report():
    code = "import sys, srgps.api, srgps.cli.main; sys.exit('jinja2' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
