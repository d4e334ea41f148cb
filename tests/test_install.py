"""The demo, and the installs: CMake into a prefix, and a wheel in a clean venv."""

import csv
import os
import subprocess
import sys
import venv
import zipfile
from pathlib import Path

import numpy as np
import pytest

import srgps
from srgps import shipped
from srgps.cli.main import run

ROOT = Path(__file__).parents[1]


def table(path, *names):
    rows = list(csv.DictReader(line for line in Path(path).read_text().splitlines() if line[0] != "#"))
    return np.array([[float(row[name] or "nan") for name in names] for row in rows]).T


def check_demo(folder):
    """The aircraft is available at 100 ft, but not at first as with later data. No level misleads."""
    axes = "east_m", "north_m", "up_m"
    time_s, available, vpl_m, hpl_m, *found_m = table(
        folder / "solution.csv", "tow_s", "available", "vpl_m", "hpl_m", *axes
    )
    true_s, *true_m = table(shipped.sample("truth.csv"), "tow_s", *axes)
    np.testing.assert_allclose(time_s, true_s, rtol=0, atol=1e-3)
    east_m, north_m, up_m = np.subtract(found_m, true_m)
    assert not (abs(up_m) > vpl_m).any() and not (np.hypot(east_m, north_m) > hpl_m).any()
    final = np.hypot(*true_m[:2]) < 1000  # A 3.5 degree path passes 100 ft about 500 m out.
    assert final.sum() > 5 and available[final].all() and not available[0]
    assert (folder / "approach.png").read_bytes().startswith(b"\x89PNG")
    assert "Stanford" in (folder / "report.html").read_text("utf-8")


def test_the_demo(tmp_path):
    assert run(["demo", "--out", str(tmp_path / "a b")]) == 0
    check_demo(tmp_path / "a b")


@pytest.mark.parametrize("name", ["CITATION.cff", "MANIFEST.yml"])
def test_the_version_is_the_same_everywhere(name):
    assert f"\nversion: {srgps.__version__}\n" in (ROOT / name).read_text()


def test_cmake_installs_a_command_that_finds_its_own_package(tmp_path, program):
    prefix, build = tmp_path / "a prefix", tmp_path / "build"
    options = f"-DCMAKE_INSTALL_PREFIX={prefix}", f"-DPYTHON_EXECUTABLE={sys.executable}"
    subprocess.run([program("cmake"), "-S", ROOT, "-B", build, *options], check=True)
    subprocess.run([program("make"), "-C", build, "install"], check=True)
    [package] = prefix.glob("lib/python3*/*-packages/srgps")
    assert (package / "share" / "rinex_samples" / "rover.obs").is_file()
    assert sorted(os.listdir(prefix / "share/gnuradio/grc/blocks")) == sorted(os.listdir(shipped.BLOCKS))
    (package / "share" / "examples" / "installed_only.grc").touch()
    assert b"installed_only" in subprocess.check_output([prefix / "bin" / "gr-srgps", "companion", "--help"])


@pytest.mark.slow
def test_the_demo_from_a_wheel_with_the_newest_numpy_and_no_gnu_radio(tmp_path):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def call(*command, status=0):
        result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert result.returncode == status, result.stdout + result.stderr
        return result.stdout + result.stderr

    pip, programs = (sys.executable, "-m", "pip"), tmp_path / "venv" / "bin"
    call(*pip, "wheel", "--no-deps", ROOT)
    [wheel] = tmp_path.glob("*.whl")
    shipped_files = {f"srgps/share/{path.relative_to(ROOT)}" for path in ROOT.glob("grc/*")}
    assert shipped_files <= set(zipfile.ZipFile(wheel).namelist())
    venv.create(tmp_path / "venv", symlinks=True)
    call(*pip, "--python", programs / "python", "install", "--no-compile", wheel)
    assert int(call(programs / "python", "-c", "import numpy; print(numpy.__version__[0])")) >= 2
    call(programs / "gr-srgps", "demo")
    check_demo(tmp_path / "srgps-demo")
    assert "cannot import GNU Radio" in call(programs / "gr-srgps", "companion", status=1)
