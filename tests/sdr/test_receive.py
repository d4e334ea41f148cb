import os
import shutil
import sys

import numpy as np
import pytest

from radio_runs import judge, live_and_afterwards
from sdr_support import everything
from srgps.cli.main import run
from srgps.errors import SrgpsError
from srgps.inputs.opening import open_recording
from srgps.records import HALF_CYCLE
from srgps.sdr import plan, process
from srgps.sdr.bands import Raw, open_channels
from srgps.sdr.program import find_program

VERSION = "if '--version' in sys.argv: sys.exit(print('gnss-sdr version 0.0.17'))"
READS_EVERYTHING = """
with open("l1.pipe", "rb") as l1, open("l2.pipe", "rb") as l2:
    wanted = 8 * int(re.search(r"samples=(\\d+)", open("gnss-sdr.conf").read())[1])
    while wanted > 0:
        wanted -= len(l1.read(min(wanted, 32768))) and len(l2.read(min(wanted, 32768)))
"""


def receive(folder, *options):
    pair = [str(next(folder.glob(f"{role}.s*"))) for role in ("rover", "base")]
    return run(["receive", *pair, "-o", str(folder / "out.csv"), *map(str, options)])


@pytest.fixture
def simulate(program, tmp_path):
    program("gnss-sdr")
    folder = tmp_path / "a pair; $HOME"

    def written(options):
        assert run(["simulate", "--iq", "--out", str(folder), *options.split()]) == 0
        return folder

    yield written
    for path in folder.glob("*-l[125].*"):
        path.unlink()


def check(folder):
    verdict = judge(folder / "out.csv", folder / "truth.csv")
    assert verdict.with_levels >= 100 and verdict.worst_fixed_m < 0.03 and not verdict.misleading, verdict
    assert verdict.fixed >= 100, verdict


@pytest.mark.slow
@pytest.mark.parametrize("options", ["static --radio two-bit --duration 46", "escort --duration 56"])
def test_simulated_iq_through_the_real_gnss_sdr(simulate, capsys, options):
    """GNSS-SDR's threads make each run differ. With GPS alone, a moving pair needs half a minute to fix."""
    folder = simulate(f"--scenario {options} --sample-rate 1.3122e6")
    assert receive(folder) == 0
    assert ("the spectrum is inverted" in capsys.readouterr().err) == ("two-bit" in options)
    kept = sorted(path.name for path in (folder / "out-captures" / "base").iterdir())
    assert kept == ["ephemeris.udp", "gnss-sdr.conf", "gnss-sdr.log", "monitor.udp.gz", "pvt.udp.gz"]
    check(folder)


@pytest.mark.slow
def test_a_dongle_against_a_rinex_base(simulate):
    folder = simulate("--scenario static --radio dongle --duration 46 --sample-rate 2.048e6")
    os.rename(folder / "rover-l1.sigmf-data", folder / "rover-l1.cu8")
    names = [str(folder / name) for name in ("rover-l1.cu8", "base.obs", "nav.rnx")]
    assert run(["receive", *names, "--sample-rate", "2.048e6", "-o", str(folder / "out.csv")]) == 0
    check(folder)
    epochs = everything(open_recording(folder / "out-captures" / "rover" / "monitor.udp.gz"))
    last = epochs[-2]["satellite"][: epochs[-2]["count"]], epochs[-2]["flags"][: epochs[-2]["count"]]
    assert np.bincount(last[0][last[1] & HALF_CYCLE == 0] // 100).min() >= 6  # Of GPS, and of Galileo.


@pytest.mark.slow
def test_two_running_receivers_give_the_rows_that_their_captures_give(simulate):
    folder = simulate("--scenario escort --radio dongle --systems G --duration 20 --sample-rate 1.3122e6")
    live, afterwards, _ = live_and_afterwards(folder, sorted(folder.glob("*.sigmf-collection"))[::-1], 2369)
    assert (
        len(live) > 400
        and np.isfinite(live["vpl_m"]).sum() > 300
        and len(afterwards) - len(live) in (0, 1, 2)
    )
    for name in ("time_ns", "status", "baseline_m", "vpl_m", "hpl_m"):
        assert np.array_equal(live[name], afterwards[name][: len(live)], equal_nan=True), name


@pytest.fixture(scope="module")
def plans(one_second):
    found = plan.make_plans({"": open_channels([one_second / "base"], Raw())}, "gnss-sdr", set(), "G")[""]
    return {"rover": found, "base": found}


@pytest.mark.parametrize(
    ("answer", "version", "words"),
    [
        ("gnss-sdr version 0.0.20.git-next-1a2b", (0, 0, 20), ""),
        ("gnss-sdr version 0.1.0", (0, 0, 22), "is newer"),
        ("no idea", (0, 0, 17), "does not state"),
        ("gnss-sdr version 0.0.14", None, "0.0.17 or later"),
    ],
)
def test_the_installed_version_is_asked_for(tmp_path, caplog, answer, version, words):
    (stand_in := tmp_path / "stand-in").write_text(f"#!/bin/sh\necho {answer}")
    stand_in.chmod(0o755)
    if version is None:
        with pytest.raises(SrgpsError, match=words):
            find_program(str(stand_in))
    else:
        assert find_program(str(stand_in)).version == version
        assert words in caplog.text and bool(words) == bool(caplog.text)


@pytest.mark.parametrize(
    ("behaviour", "status", "words"),
    [
        ("print('no such block'); sys.exit(3)", 1, ("ended with status 3", "no such block", "gnss-sdr.log")),
        ("os.kill(os.getpid(), 9)", 1, ("signal 9",)),
        ("time.sleep(600)", 1, ("took no samples",)),
        (READS_EVERYTHING, 2, ("decoded no navigation message",)),
    ],
    ids=["fails", "dies", "hangs", "finds nothing"],
)
def test_a_faulty_gnss_sdr_is_reported_and_stopped(
    recordings, plans, tmp_path, monkeypatch, capsys, behaviour, status, words
):
    monkeypatch.setattr(plan, "make_plans", lambda *arguments: plans)
    monkeypatch.setattr(process, "_STALL_S", 2.0 if "sleep" in behaviour else 120.0)
    stand_in, pids = tmp_path / "stand-in", tmp_path / "pids"
    pids.touch()
    note_pid = f"print(os.getpid(), file=open({str(pids)!r}, 'a'), flush=True)"
    stand_in.write_text(
        "\n".join([f"#!{sys.executable}", "import os, re, sys, time", VERSION, note_pid, behaviour])
    )
    stand_in.chmod(0o755)
    earlier = recordings / "out-captures" / "rover" / "monitor.udp.gz"
    earlier.parent.mkdir(parents=True)
    earlier.write_text("earlier")

    assert receive(recordings, "--gnss-sdr", stand_in) == status
    message = capsys.readouterr().err
    assert all(word in message for word in words), message
    assert earlier.read_text() == "earlier" and not list(recordings.rglob("*.part"))
    assert not any(os.path.exists(f"/proc/{pid}") for pid in pids.read_text().split())


def test_a_missing_gnss_sdr_is_named_with_the_cure(recordings, monkeypatch, capsys):
    monkeypatch.setattr(shutil, "which", lambda name: None)
    assert receive(recordings) == 1
    assert "apt install gnss-sdr" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["rover-l1"], "two recordings or four"),
        (["--report", "base-l2.sigmf-data"], "would replace the input"),
        (["--report", "base-l2.sigmf-meta"], "would replace the input"),
        (["-o", "nowhere/a.csv"], "cannot be written"),
        (["--truth", "truth.csv"], "--report"),
        (["--nav", "gone.rnx"], "gone.rnx"),
        (["--sample-rate", "2e6"], "raw"),
    ],
)
def test_mistakes_are_refused_before_any_tracking(recordings, monkeypatch, capsys, options, words):
    monkeypatch.chdir(recordings)
    assert receive(recordings, "--gnss-sdr", "absent", *options) == 2
    assert words in capsys.readouterr().err and not (recordings / "out-captures").exists()
