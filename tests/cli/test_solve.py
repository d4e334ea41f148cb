import subprocess
import sys
from datetime import UTC, datetime

import pytest

import srgps
from srgps.cli.main import run
from srgps.error_model import FAR_TERMS
from srgps.simulation.scenario import Scenario
from srgps.simulation.simulator import Simulation


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pair")
    Simulation(Scenario(kind="static", duration_s=200, rate_hz=0.2, systems="GE")).write(folder)
    return [str(folder / name) for name in ("rover.obs", "base.obs", "nav.rnx")]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_flags_a_settings_file_and_python_agree(files, tmp_path, capsys):
    (tmp_path / "s.toml").write_text('architecture = "l1l2"\nmask_deg = 30\nsystems = "E"\n')
    flags = "--settings s.toml --mask 12,5 --systems g --val 5 --hal 4 --integrity-risk 1e-5 --fix-risk 1e-6"
    assert run(["solve", *files, "-o", "a.csv", *flags.split(), "--model", "paper"]) == 0
    printed = capsys.readouterr()
    assert not printed.out and "40 epochs" in printed.err and "median VPL" in printed.err
    solution = srgps.solve(
        *files, output="b.csv", architecture="l1l2", mask_deg=12.5, systems="G", val_m=5, hal_m=4,
        integrity_risk=1e-5, fix_risk=1e-6, model="paper",
    )  # fmt: skip
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text()
    assert len(solution) == 40 and solution.n_satellites.max() < srgps.solve(*files).n_satellites.min()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--mask 95", "from 0 to 89"),
        ("--mask ten", "--mask"),
        ("--systems S", "SBAS"),
        ("--fix-risk 1e-6", "below integrity_risk"),
        ("--model papr", "paper"),
        ("--base-position 48 11 500", "not latitude"),
        ("--lever-arm 1 2 3", "attitude"),
        ("--truth 1,2,3", "report"),
        ("--mask 80", "too few satellites"),
        ("--systems C", "--systems GEJC"),
        ("-o out.xls", ".csv"),
        ("-o out.csv", "two outputs"),
    ],
)
def test_a_mistake_is_explained_and_the_earlier_result_is_kept(files, tmp_path, capsys, flags, words):
    (tmp_path / "out.csv").write_text("earlier")
    assert run(["solve", *files, "-o", "out.csv", *flags.split()]) == 2
    assert words in capsys.readouterr().err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.csv", "earlier")]


def test_no_output_replaces_an_input_or_the_model(files, tmp_path, capsys):
    (tmp_path / "link.csv").symlink_to(files[1])
    (tmp_path / "model.toml").write_text("code_sigma_m = 0.3\n")
    assert run(["solve", *files, "-o", "link.csv"]) == 2
    assert run(["solve", *files, "-o", "out.csv", "--model", "model.toml", "--report", "model.toml"]) == 2
    assert capsys.readouterr().err.count("would replace the input") == 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"mask": 5}, "mask_deg"),
        ({"engine": "pyton"}, "python"),
        ({"model": 3}, "ErrorModel"),
        ({"start": datetime(2025, 6, 4, tzinfo=UTC)}, "GPS time"),
    ],
)
def test_mistakes_from_python(files, options, words):
    with pytest.raises(srgps.InputError, match=words):
        srgps.solve(*files, **options)


def test_without_gnu_radio_the_python_engine_runs(files, monkeypatch):
    monkeypatch.setitem(sys.modules, "srgps.blocks.flowgraph", None)
    monkeypatch.delattr("srgps.blocks.flowgraph", raising=False)
    assert len(srgps.solve(*files)) == 40
    with pytest.raises(srgps.SrgpsError, match="python engine"):
        srgps.solve(*files, engine="gnuradio")


def test_the_public_names():
    assert all(getattr(srgps, name) for name in srgps.__all__)
    # The preset adds the terms for long baselines. A model made without them keeps its linear growth.
    assert srgps.load_model("default") == srgps.ErrorModel(**FAR_TERMS) == srgps.Settings().error_model
    assert srgps.ErrorModel().ionosphere_exponent == srgps.ErrorModel().troposphere_exponent == 1


@pytest.mark.parametrize("arguments", [["--help"], ["solve", "--help"]])
def test_help_loads_nothing_heavy(arguments):
    script = f"import sys; from srgps.cli.main import run; run({arguments}); sys.exit('numba' in sys.modules)"
    assert (
        "Usage"
        in subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    )
