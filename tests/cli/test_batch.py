"""`gr-srgps batch`."""

import csv
import os
import signal
import subprocess
import sys
from contextlib import ExitStack

import pytest

from srgps import batch
from srgps.cli.main import run
from srgps.errors import SrgpsError
from srgps.formats.outputs.solution import Solution
from srgps.formats.tables.manifest import read_manifest
from srgps.simulation.scenario import Scenario
from srgps.simulation.simulator import Simulation
from srgps.study.parallel import run_all

FILES = "data/rover.obs,data/base.obs,data/nav.rnx"


@pytest.fixture
def folder(tmp_path):
    place = tmp_path / "site [1]"
    Simulation(Scenario(kind="static", duration_s=20, systems="GE")).write(place / "data")
    return place


@pytest.fixture
def in_process(monkeypatch):
    """Saves starting a process for each pair, where that is not what is being tested."""

    def run_here(function, tasks, *_, **__):
        for index, task in enumerate(tasks):
            try:
                yield index, function(task)
            except SrgpsError as error:
                yield index, error

    monkeypatch.setattr(batch, "run_all", run_here)


def run_batch(folder, rows, *flags, columns="name,rover,base,nav"):
    (folder / "pairs.csv").write_text("\n".join([columns, *rows]))
    return run(["batch", str(folder / "pairs.csv"), "--out", str(folder / "out"), *flags])


def column(folder, name):
    with open(folder / "out" / "summary.csv", newline="") as file:
        return [row[name] for row in csv.DictReader(file)]


def test_bad_pairs_do_not_stop_the_rest_and_rows_equal_those_of_solve(folder, capsys):
    rows = [
        "absent,data/none.obs,data/base.obs,data/nav.rnx",
        "swapped,data/nav.rnx,data/base.obs,data/rover.obs",
        f"steep,{FILES},95",
        'good,data/r*.obs,data/base.obs,data/nav.rnx|data/n*,"15,5"',
    ]
    assert (
        run_batch(folder, rows, "--val", "5", "--workers", "2", columns="name,rover,base,nav,mask_deg") == 2
    )
    assert column(folder, "result") == ["bad input"] * 3 + ["solved"]
    for message, words in zip(
        column(folder, "message"), ("none.obs", "given as the rover", "line 4", ""), strict=True
    ):
        assert words in message
    assert capsys.readouterr().out.splitlines()[-1].split()[:5] == ["good", "solved", "20", "100", "%"]
    inputs = [str(folder / name) for name in FILES.split(",")]
    assert (
        run(
            [
                "solve",
                *inputs,
                "--val",
                "5",
                "--mask",
                "15.5",
                "--engine",
                "python",
                "-o",
                str(folder / "one.csv"),
            ]
        )
        == 0
    )
    assert (folder / "out" / "good.csv").read_text() == (folder / "one.csv").read_text()


def test_a_rerun_skips_only_what_is_unchanged(folder, in_process):
    model, base = folder / "model.toml", folder / "data" / "base.obs"
    model.write_text("code_sigma_m = 0.4\n")

    def results(*flags):
        assert (
            run_batch(
                folder, [f"a,{FILES}", f"b,{FILES},model.toml"], *flags, columns="name,rover,base,nav,model"
            )
            == 0
        )
        return " ".join(column(folder, "result"))

    assert results() == "solved solved"
    figures = column(folder, "median_vpl_m")
    assert results() == "skipped skipped" and column(folder, "median_vpl_m") == figures
    model.write_text("code_sigma_m = 0.5\n")
    assert results() == "skipped solved"
    (folder / "out" / "a.csv").write_text("edited")
    assert results() == "solved skipped"
    (folder / "out" / ".done" / "b.json").write_text("[1")
    assert results() == "skipped solved"
    before = base.stat()
    base.write_text(base.read_text().replace("SIMULATED DATA", "simulated data"))
    os.utime(base, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert results() == results("--force") == results("--val", "2") == "solved solved"


def test_other_formats_a_report_and_a_touchdown_point(folder, in_process):
    rows = [f"a,{FILES},data/truth.csv,data/attitude.csv,-60 -25 3,2025-06-04 02:00:09.5,yes,by the pier"]
    columns = "name,rover,base,nav,truth,attitude,lever_arm_m,end,forward_only,note"
    assert run_batch(folder, rows, "--report", "--format", "pos", columns=columns) == 0
    assert list(Solution.read(folder / "out" / "a.csv").origin) == ["touchdown"] * 10
    assert "No error exceeded its level" in (folder / "out" / "a.html").read_text()
    assert (folder / "out" / "a.pos").exists() and "--base-position" in column(folder, "message")[0]


def test_systems_and_a_conf_are_read_as_flags_are_but_from_the_manifests_folder(tmp_path):
    rows = ["name,rover,base,nav,systems,conf", f'a,{FILES},"g, e",absent.conf', f'b,{FILES},,"1C:8,2S:8"']
    (tmp_path / "pairs.csv").write_text("\n".join(rows))
    file, layout = (entry.values() for entry in read_manifest(tmp_path / "pairs.csv"))
    assert (file["systems"], file["conf"], layout["conf"]) == ("GE", tmp_path / "absent.conf", "1C:8,2S:8")


@pytest.mark.parametrize(
    "name", ["../up", "a/b", "a\\b", "..", ".done", "=1+1", "@a", "-a", "", "Summary", "FIRST"]
)
def test_a_name_cannot_leave_the_folder_clash_or_be_a_formula(tmp_path, capsys, name):
    assert run_batch(tmp_path, [f"first,{FILES}", f"{name},{FILES}"]) == 2
    assert "line 3: the name" in capsys.readouterr().err
    assert os.listdir(tmp_path) == ["pairs.csv"]


def test_a_message_cannot_be_a_formula(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "=pairs.csv").write_text("name,rover,base,nav,mask_deg\na,r,b,n,x;=1+1\n")
    assert run(["batch", "=pairs.csv", "--out", "out"]) == 2
    (message,) = column(tmp_path, "message")
    assert message.startswith("'=pairs.csv line 2") and ";=" not in message


@pytest.mark.parametrize(
    ("extra", "message"), [("mask", "Did you mean 'mask_deg'"), ("format_version", "format version 2")]
)
def test_an_unknown_column_or_a_newer_manifest_is_refused(tmp_path, capsys, extra, message):
    assert run_batch(tmp_path, [f"a,{FILES},2"], columns=f"name,rover,base,nav,{extra}") == 2
    assert message in capsys.readouterr().err


def test_no_output_replaces_an_input_of_any_pair(folder, capsys):
    (folder / "out").mkdir()
    (folder / "out" / "a.csv").write_text("precious")
    assert run_batch(folder, [f"a,{FILES}", f"b,{FILES},out/a.csv"], columns="name,rover,base,nav,truth") == 2
    assert "would replace the input" in capsys.readouterr().err
    assert (folder / "out" / "a.csv").read_text() == "precious"


def test_a_pair_whose_process_is_killed_fails_alone_and_leaves_no_draft(folder, monkeypatch):
    def run_and_kill_the_first(function, tasks, *_, **options):
        (folder / "out" / ".a.csv.0123abcd.part").touch()
        yield from run_all(signal.raise_signal, [signal.SIGKILL], **options)
        yield 1, function(tasks[1])

    monkeypatch.setattr(batch, "run_all", run_and_kill_the_first)
    assert run_batch(folder, [f"a,{FILES}", f"b,{FILES}"]) == 1
    assert column(folder, "result") == ["failed", "solved"] and "signal 9" in column(folder, "message")[0]
    assert sorted(os.listdir(folder / "out")) == [".done", "b.csv", "summary.csv"]


def test_a_real_cluster_solves_the_pairs_and_outlives_a_call_that_is_killed(folder):
    import distributed

    with ExitStack() as stack:
        cluster = stack.enter_context(
            distributed.LocalCluster(
                n_workers=0, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
            )
        )
        address = cluster.scheduler_address
        flags = [
            "--no-nanny",
            "--no-dashboard",
            "--nthreads=1",
            "--host=127.0.0.1",
            f"--local-directory={folder}",
        ]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, *flags]
        workers = [stack.enter_context(subprocess.Popen(command, env=environment)) for _ in range(2)]
        for worker in workers:
            stack.callback(worker.terminate)
        stack.enter_context(distributed.Client(address)).wait_for_workers(2, timeout=120)

        assert dict(run_all(sum, [(1, 2), [3, 4]], address)) == {0: 3, 1: 7}
        ((_, result),) = run_all(signal.raise_signal, [signal.SIGKILL], address, isolate=True)
        assert "signal 9" in str(result)
        assert run_batch(folder, [f"a,{FILES}", f"b,{FILES}"], "--scheduler", address) == 0
        assert [worker.poll() for worker in workers] == [None, None]
    assert column(folder, "epochs") == ["20", "20"]
    assert (folder / "out" / "a.csv").read_text() == (folder / "out" / "b.csv").read_text()
