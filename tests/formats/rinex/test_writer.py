import json
import subprocess
import warnings

import numpy as np
import pytest

from rinex_edits import states
from srgps.errors import SrgpsError
from srgps.formats.rinex.header import REPAIRED_SDR_COMMENT
from srgps.formats.rinex.writer import ObservationWriter, write_navigation
from srgps.gnss.navigation import Navigation
from srgps.gnss.signals import GLONASS, satellite_name
from srgps.inputs.opening import open_inputs, open_recording, read_navigation
from srgps.records import EPOCH, HALF_CYCLE, LOST_LOCK, SQUARING, UNFIXABLE
from srgps.simulation.scenario import Scenario
from srgps.simulation.simulator import Simulation


def epochs_of(*rows):
    """An epoch a second, each from channels of (satellite, signal, phase, flags)."""
    epochs = np.zeros(len(rows), EPOCH)
    epochs["time_ns"] = Scenario.start_ns + 10**9 * np.arange(len(rows))
    epochs["code_m"], epochs["doppler_hz"], epochs["cn0_dbhz"] = 2e7, np.nan, np.nan
    for epoch, channels in zip(epochs, rows, strict=True):
        epoch["count"] = len(channels)
        for k, (satellite, signal, phase, flags) in enumerate(channels):
            epoch["satellite"][k], epoch["band"][k], epoch["attribute"][k] = (
                satellite,
                int(signal[0]),
                ord(signal[1]),
            )
            epoch["phase_cycles"][k], epoch["flags"][k] = phase, flags
    return epochs


def write(path, batches, **options):
    writer = ObservationWriter(path, **options)
    for batch in batches:
        writer.write(batch)
    writer.close()
    return path


def phase_fields(path):
    return [
        line[19:34] for line in path.read_text().split("END OF HEADER\n")[1].splitlines() if line[0] != ">"
    ]


def georinex_load(path):
    import georinex

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return georinex.load(path)


def test_georinex_reads_what_was_simulated(tmp_path):
    epochs = next(Simulation(Scenario(duration_s=2)).rover.batches(2))
    data = georinex_load(write(tmp_path / "a.obs", [epochs]))
    epoch = epochs[1]
    for k in range(epoch["count"]):
        row = data.isel(time=1).sel(sv=satellite_name(epoch["satellite"][k]))
        for kind, field in zip("CLDS", ("code_m", "phase_cycles", "doppler_hz", "cn0_dbhz"), strict=True):
            value = float(row[f"{kind}{epoch['band'][k]}{chr(epoch['attribute'][k])}"])
            assert value == pytest.approx(float(epoch[field][k]), abs=0.000501)


def test_signals_and_systems_may_come_late(tmp_path):
    many = [(5, signal, 10.0 + k, 0) for k, signal in enumerate(("5Q", "2S", "1C", "2W"))]
    epochs = epochs_of([(5, "2S", 1.0, 0)], [], [(103, "1C", 2.0, 0), *many])
    data = georinex_load(write(tmp_path / "a.obs", epochs[:, None]))
    assert len(data.time) == 2
    assert data["L2S"].sel(sv="G05").values.tolist() == [1, 11]
    assert [float(data[name].sel(sv="G05")[1]) for name in ("L5Q", "L1C", "L2W")] == [10, 12, 13]
    assert np.isnan(data["L1C"].sel(sv="G05")[0]) and data["L1C"].sel(sv="E03")[1] == 2


def test_numbers_are_those_of_printf(tmp_path):
    rng = np.random.default_rng(1)
    values = [0.0, 0.9996, -0.25, -999_999_998.5, *(rng.normal(size=200) * 10 ** rng.uniform(-2, 8, 200))]
    path = write(tmp_path / "a.obs", [epochs_of(*([(1, "1C", value, 0)] for value in values))])
    assert phase_fields(path) == [f"{value:14.3f}" for value in values]


def test_flags_become_the_loss_of_lock_indicator(tmp_path):
    flags = (0, LOST_LOCK, UNFIXABLE, HALF_CYCLE, HALF_CYCLE | LOST_LOCK, SQUARING)
    path = write(tmp_path / "a.obs", [epochs_of(*([(1, "1C", 5.0, each)] for each in flags))])
    assert [field[14:] for field in phase_fields(path)] == ["", "1", "2", "2", "3", ""]


def test_a_slip_in_an_epoch_that_is_left_out_is_flagged_on_the_next(tmp_path):
    epochs = epochs_of(*([(1, "1C", k, LOST_LOCK * (k == 4)), (2, "1C", 0, 0)] for k in range(10)))
    fields = phase_fields(write(tmp_path / "a.obs", epochs[:, None], interval_s=3))
    assert [field.strip() for field in fields[::2]] == ["0.000", "3.000", "6.0001", "9.000"]
    assert {field.strip() for field in fields[1::2]} == {"0.000"} and epochs["flags"].sum() == 1


def test_a_phase_that_outgrows_its_field_loses_whole_cycles_and_is_flagged(tmp_path):
    epochs = epochs_of(*([(1, "1C", -999_999_990.25 - 10 * k, 0)] for k in range(3)))
    fields = phase_fields(write(tmp_path / "a.obs", epochs[:, None]))
    assert [field.strip() for field in fields] == ["-999999990.250", "-1.2501", "-11.250"]


def test_a_tag_just_short_of_a_minute_and_odd_names(tmp_path):
    epochs = epochs_of([(1, "1C", 5.0, 0)])
    epochs["time_ns"] -= 20
    path = write(tmp_path / "a.obs", [epochs], marker="Sj\u00f6\nman" + "x" * 80, comments=["a\rb"])
    assert "> 2025 06 04 02 00  0.0000000  0  1" in path.read_text("ascii")
    assert next(open_recording(path).batches(1))["time_ns"] == Scenario.start_ns


def test_an_earlier_file_outlives_a_discarded_one(tmp_path):
    path = tmp_path / "a.obs"
    path.write_text("earlier")
    writer = ObservationWriter(path)
    writer.write(epochs_of([(1, "1C", 5.0, 0)]))
    writer.discard()
    assert path.read_text() == "earlier" and list(tmp_path.iterdir()) == [path]


def test_a_full_disk_is_an_error():
    with pytest.raises(SrgpsError, match="could not be written"):
        write("/dev/full", [epochs_of([(1, "1C", 5.0, 0)])])


def test_glonass_orbits_come_back_as_they_went(tmp_path, shared):
    sets = read_navigation(shared / "data" / "pairs" / "mosaic-1m" / "base.nav")
    sets = sets[sets["satellite"] // 100 == GLONASS]
    write_navigation(tmp_path / "a.rnx", sets)
    again = read_navigation(tmp_path / "a.rnx")
    assert len(sets) > 5 and again["channel"].tolist() == sets["channel"].tolist()
    for one, other in zip(sets, again, strict=True):
        times_ns = one["toe_ns"] + np.array([0, 900]) * 10**9
        np.testing.assert_allclose(states(other, times_ns)[0], states(one, times_ns)[0], rtol=0, atol=0.3)


def test_navigation_comes_back_as_it_went(tmp_path):
    sets = Simulation(Scenario(duration_s=7200)).ephemerides
    sets["healthy"][::7], sets["sigma_m"] = False, 2.8
    write_navigation(tmp_path / "a.rnx", sets)
    written, read = (Navigation(each).ephemerides for each in (sets, read_navigation(tmp_path / "a.rnx")))
    for field in written.dtype.names:
        if written[field].dtype.kind == "f":
            np.testing.assert_allclose(read[field], written[field], rtol=1e-12, err_msg=field)
        else:
            assert (read[field] == written[field]).all(), field


def test_rtklib_fixes_on_repaired_gnss_sdr_captures(shared, program, tmp_path):
    folder = shared / "data" / "gnss-sdr"
    pair = json.loads((folder / "pair.json").read_text())
    *recordings, navigation = open_inputs(
        folder / "air/monitor.udp.gz", folder / "ship/monitor.udp.gz", [folder / "ship/ephemeris.udp"]
    )
    for name, recording in zip(("air.obs", "ship.obs"), recordings, strict=True):
        write(tmp_path / name, recording.batches(256), comments=[REPAIRED_SDR_COMMENT], interval_s=1)
    write_navigation(tmp_path / "nav.rnx", navigation.ephemerides)
    base = [str(part) for part in pair["base_ecef_m"]]
    command = [
        program("rnx2rtkp"),
        "-p",
        "2",
        "-f",
        "2",
        "-m",
        "10",
        "-e",
        "-r",
        *base,
        "air.obs",
        "ship.obs",
        "nav.rnx",
    ]
    text = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    rows = np.loadtxt(text.splitlines(), comments="%")
    fixed = rows[rows[:, 5] == 1]
    assert len(fixed) >= 50
    assert np.linalg.norm(fixed[:, 2:5] - pair["base_ecef_m"] - pair["baseline_ecef_m"], axis=1).max() < 0.02
