import numpy as np
import pytest

from srgps.cli.main import run
from srgps.gnss.time import describe
from srgps.inputs.opening import open_recording


def simulate(folder, options):
    return run(["simulate", "--out", str(folder), *options.split()])


def test_every_option_reaches_the_files(tmp_path):
    options = (
        "--scenario static --distance 12,5 --duration 3 --rate 10 --systems ge --signals G1C5Q --slips 2 "
        "--model paper --start 2024-02-29T23:59:59 --site -33 18 --clocks 30 -10"
    )
    assert simulate(tmp_path / "a" / "b", options) == simulate(tmp_path / "c", options) == 0
    assert simulate(tmp_path / "d", options + " --seed 2") == 0
    files = {path.name: path.read_bytes() for path in (tmp_path / "a" / "b").iterdir()}
    assert sorted(files) == ["attitude.csv", "base.obs", "nav.rnx", "rover.obs", "truth.csv"]
    assert all((tmp_path / "c" / name).read_bytes() == data for name, data in files.items())
    assert (tmp_path / "d" / "rover.obs").read_text()[-99:] != files["rover.obs"].decode()[-99:]
    assert all(b"SIMULATED" in files[name] for name in ("rover.obs", "base.obs", "nav.rnx"))

    epochs = np.concatenate(list(open_recording(tmp_path / "c" / "rover.obs").batches(100)))
    used = slice(epochs["count"][0])
    assert len(epochs) == 30 and describe(epochs["time_ns"][10]) == "2024-03-01 00:00:00"
    assert set(epochs["satellite"][0, used] // 100) == {0, 1} and set(epochs["band"][0, used]) == {1, 5}
    assert np.count_nonzero(epochs["flags"][:, used]) == 2
    truth = np.genfromtxt(tmp_path / "c" / "truth.csv", delimiter=",", names=True)
    assert truth["tow_s"][0] == 431_998.97 and (truth["length_m"] == 12.5).all() and truth["base_z_m"][0] < 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--rate 0", "rate_hz is 0"),
        ("--site 135 22", "latitude_deg"),
        ("--systems GR", "GLONASS"),
        ("--distance 5", "--scenario static"),
        ("--sample-rate 2e6", "needs --iq"),
        ("--iq --slips 3", "does not apply"),
        ("--iq --sample-rate 2", "sample rate"),
        ("--iq --duration 2e6 --sample-rate 2e8", "GB free"),
    ],
)
def test_mistakes_are_refused_and_nothing_is_written(tmp_path, capsys, options, words):
    assert simulate(tmp_path, options) == 2
    assert words in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_a_file_is_not_a_folder(tmp_path, capsys):
    (tmp_path / "a").write_text("mine")
    assert simulate(tmp_path / "a", "--duration 1") == 2
    assert "cannot be made a folder" in capsys.readouterr().err and (tmp_path / "a").read_text() == "mine"
