"""The closing summary, and whether its advice is true."""

import re

import numpy as np
import pytest

import srgps
from made_solutions import banked, feed, made, mixed, spoil
from srgps.cli.main import run
from srgps.error_model import PRESETS
from srgps.records import EXCLUDED, LOST_LOCK, NEW_ARC, SLIP, Reason, Source, Status
from srgps.report.summary import Pairing, Summary
from srgps.settings import Settings
from srgps.simulation.scenario import Scenario
from srgps.simulation.simulator import Simulation


def summary_of(records, size=256, **settings):
    return feed(Summary(Settings(**settings)), records, size)


@pytest.mark.parametrize("count", [1, 2, 1001])
def test_the_median_is_never_low_and_within_a_thousandth(count):
    records = made(count)
    assert 1 <= summary_of(records).median_vpl_m / np.median(records["vpl_m"]) < 1.00101


def test_reasons_are_ranked_and_counted():
    records = spoil(made(100), slice(0, 5), Status.NONE, Reason.NO_EPHEMERIS)
    spoil(records, slice(50, 70), Status.ALERT, Reason.FIXED_RESIDUALS)
    records["events"][50:70, 2] = EXCLUDED
    summary = summary_of(records)
    assert [cause[:2] for cause in summary.reasons] == [
        (Reason.FIXED_RESIDUALS, 20),
        (Reason.NO_EPHEMERIS, 5),
    ]
    assert (summary.epochs, summary.availability) == (100, 0.75)
    assert summary.text().startswith("Available for 75 % of 100 epochs over 99 s; the median VPL is 0.06")
    assert "Most often excluded: G11." in summary.reasons[0].advice


@pytest.mark.parametrize("reason", list(Reason)[1:])
def test_every_reason_has_advice(reason):
    (cause,) = summary_of(spoil(made(3), slice(None), Status.FLOAT, reason)).reasons
    assert len(cause.advice.split()) > 8 and not re.search(r"\b(nan|inf) m", cause.advice)


@pytest.mark.parametrize("size", [1, 256])
def test_a_cold_start_is_told_from_a_poor_sky(size):
    too_few = Status.NONE, Reason.TOO_FEW_SATELLITES

    def advice(*spans):
        records = made(100)
        for span in spans:
            spoil(records, slice(*span), *too_few)
        text = summary_of(records, size, model=PRESETS["sdr"]).reasons[0].advice
        return "began with 8 s of this. That is usual after a cold start" in text, "On average" in text

    assert advice((0, 8)) == (True, False)
    late = spoil(made(100), [*range(20), 50], *too_few)
    assert "On average" not in summary_of(late, size, model=PRESETS["sdr"]).text()
    assert "cold start" not in summary_of(late, size).text()  # Any other receiver is simply in a street.
    assert advice((0, 8), (50, 60)) == (True, True)
    assert advice((1, 9)) == advice((0, 90)) == advice((0, 100)) == (False, True)


def test_a_ship_with_another_model_is_not_blamed_on_multipath():
    link, monitors = (
        summary_of(spoil(made(9), slice(3), status, Reason.MODEL_MISFIT)).reasons[0].advice
        for status in (Status.NONE, Status.ALERT)
    )
    assert "another error model" in link and "Multipath" not in link and "Multipath" in monitors


def test_one_bad_epoch_is_not_rounded_away():
    text = summary_of(spoil(made(5000), 0, Status.ALERT, Reason.MODEL_MISFIT)).text()
    assert "Available for 99.9 %" in text and "alert under 0.1 %" in text


def test_batches_do_not_matter():
    records = mixed(100)
    records["events"][[40, 99], 1:5] = NEW_ARC | SLIP
    records["widelane_sigma_cycles"] *= 4
    texts = {summary_of(records, size, architecture="l1l2").text() for size in (1, 7, 100)}
    assert len(texts) == 1 and "filter ran 58 s" in texts.pop()


def test_epochs_with_no_partner_are_reported():
    summary = summary_of(made(10))
    summary.pairing = Pairing(10, 0, 0)
    assert "partner" not in summary.text()
    summary.pairing = Pairing(10, 40, 1)
    assert "40 of the rover's and 1 of the base's had no partner" in summary.text()
    assert summary.verdict().startswith("Available for 20 % of 50 epochs, of which 40 had no base data")
    assert Summary(Settings()).text() == "No epochs were solved."


def test_advice_names_only_settings_that_could_change():
    records = spoil(made(10), slice(None), Status.FLOAT, Reason.AMBIGUITIES_NOT_FIXED)
    assert not re.search("--[a-z]", summary_of(records).text())
    assert "--architecture sequential" in summary_of(records, architecture="l1l2").text()
    text = summary_of(records, systems="G", mask_deg=25, forward_only=True).text()
    assert re.findall("--[a-z-]+", text) == ["--forward-only", "--systems", "--mask"]


def test_loss_of_lock_on_every_epoch_is_named_as_the_cause():
    simulation = Simulation(Scenario(kind="static", duration_s=60, systems="G"))
    clean = simulation.rover.batches

    def flagged(size):
        for batch in clean(size):
            batch["flags"] |= LOST_LOCK
            yield batch

    simulation.rover.batches = flagged
    solution = srgps.solve(simulation.rover, simulation.base, simulation.ephemerides, engine="python")
    assert "Loss of lock is flagged on every epoch" in summary_of(solution.records).reasons[0].advice


def test_the_widelane_filter_needs_about_as_long_as_is_predicted():
    settings = {"architecture": "widelane", "model": PRESETS["paper"], "val_m": 0.3, "forward_only": True}
    simulation = Simulation(
        Scenario(kind="static", duration_s=3000, rate_hz=0.1, systems="G", model=PRESETS["paper"])
    )
    solution = srgps.solve(
        simulation.rover, simulation.base, simulation.ephemerides, engine="python", **settings
    )
    text = summary_of(solution.records[:7], **settings).text()
    predicted_min = int(
        re.search(r"The widelane filter ran 60 s and needs about (\d+) min with \d+ satellites", text)[1]
    )
    mostly_fixed = solution.n_fixed >= 0.6 * solution.n_ambiguities
    assert mostly_fixed.argmax() / 6 == pytest.approx(predicted_min, rel=0.3)


def test_short_redundancy_says_what_assuming_no_fault_would_give():
    records = spoil(made(10), slice(6), Status.FLOAT, Reason.SHORT_REDUNDANCY)
    records["vpl_fault_free_m"][:6] = 0.5, 0.5, 0.5, 0.5, 2.0, np.nan
    assert "no fault, about 80 % of the rows" in summary_of(records).reasons[0].advice


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (Source.IONOSPHERE, "The cause is distance: the ends are about 50 m apart"),
        (Source.TROPOSPHERE, "would leave about 0.79 m"),
        (Source.CARRIER, "gr-srgps calibrate"),
        (Source.ANTENNAS, "--antex"),
        (Source.CODE, "could be fixed"),
        (Source.BASE_AGE, "about 15 s old"),
    ],
)
def test_the_largest_part_gets_the_advice_whatever_the_reason_says(source, words):
    shares = (
        np.eye(6)[source] * 0.9 + np.eye(6)[Source.CODE if source != Source.CODE else Source.CARRIER] * 0.1
    )
    records = banked(spoil(made(9), slice(None), Status.PARTIAL, Reason.AMBIGUITIES_NOT_FIXED), shares, 0)
    records["base_age_s"] = 15
    advice = summary_of(records).reasons[0].advice
    assert words in advice and ("could be fixed" in advice) == (source == Source.CODE)


def test_static_is_advised_only_if_the_levels_allow_that_nothing_moved():
    records = banked(spoil(made(9, step_s=300), slice(None), Status.FIXED, Reason.VPL_ABOVE_LIMIT))
    assert (
        "--static" in summary_of(records).text() and "--static" not in summary_of(records, static=True).text()
    )
    records["enu_m"][-1, 0] += 6
    assert "--static" not in summary_of(records).text()


def test_the_summary_gives_both_levels_where_they_differ():
    records = banked(spoil(made(9), slice(None), Status.FIXED, Reason.VPL_ABOVE_LIMIT), fault_share=0.75)
    assert summary_of(records).median_fault_free_vpl_m == pytest.approx(1.25, rel=0.002)
    assert "With none, the median VPL is 1.2" in summary_of(records).text()
    assert "With none" not in summary_of(records, architecture="l1l2").text()


@pytest.mark.parametrize("reason", list(Reason)[1:])
@pytest.mark.parametrize("status", [Status.NONE, Status.ALERT, Status.FLOAT])
def test_without_flags_the_advice_names_none(reason, status):
    if status < Status.FLOAT and Reason.AMBIGUITIES_NOT_FIXED <= reason <= Reason.HPL_ABOVE_LIMIT:
        status = Status.PARTIAL  # These reasons always come with a level.
    records = banked(spoil(made(3), slice(None), status, reason), scales=(1, 2, 8))
    summary = summary_of(records, forward_only=True, systems="G")
    assert "--" not in summary.text(flags=False) and not re.search(r"\b(nan|inf) ", summary.text())


def test_the_demo_advises_no_flag(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("srgps.cli.demo.Settings", lambda **given: Settings(val_m=0.05, **given))
    assert run(["demo", "--out", str(tmp_path), "--engine", "python"]) == 0
    said = "".join(capsys.readouterr())
    assert "Not available because" in said and not re.search(r"\s--[a-z]", said)
