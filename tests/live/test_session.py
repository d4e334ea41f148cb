"""Whole live runs: a rover on a pseudo-terminal, and a base on a caster that we did not write."""

import json
import random
import signal
import socket
import subprocess
import sys

import numpy as np
import pytest

import receiver_frames as made
import srgps
from live_peers import PASSWORD, Caster, Port, by_epoch, until
from srgps import shipped
from srgps.cli.main import run
from srgps.formats.outputs.solution import Solution
from srgps.gnss.frames import to_geodetic
from srgps.gnss.time import SECOND_NS
from srgps.live.opening import open_session
from srgps.live.status import status
from srgps.records import SOLUTION
from srgps.settings import Settings

SAMPLES = [str(shipped.sample(name)) for name in ("rover.obs", "base.obs", "nav.rnx")]


class Rig:
    """A session that the test steps."""

    def __init__(self, keep, folder, nav=(), settings=None, **options):
        self.folder, self.port, self.caster = folder, keep(Port(folder / "tty")), keep(Caster())
        records = [folder / "rover.raw", folder / "base.raw"]
        self.session = open_session(
            self.port.address, self.caster.address, nav, settings or Settings(), records, **options
        )
        self.batches = []
        for end in self.session.streams:
            keep(end.stream).start()
        self.until(lambda: self.session.rover.stream.connected and self.caster.streaming.is_set())

    @property
    def rows(self):
        return Solution(np.concatenate([np.zeros(0, SOLUTION), *self.batches], dtype=SOLUTION))

    def until(self, condition):
        until(condition, lambda: self.session.step(self.batches.append))

    def send(self, rover=b"", base=b""):
        """Send, and step until it has all been read."""
        for data, peer, end in (
            (base, self.caster, self.session.base),
            (rover, self.port, self.session.rover),
        ):
            expected = end.stream.received_bytes + len(data)
            peer.send(data)
            self.until(
                lambda end=end, expected=expected: end.stream.received_bytes >= expected and not end.has_more
            )

    def play(self, rover, base):
        for pair in zip(rover, base, strict=True):
            self.send(*pair)

    def finish(self):
        self.session.finish()
        self.until(lambda: self.session.ended)
        return self.rows


def stromlo(shared):
    """The first 130 epochs that a real pair shares, as each end's bytes."""
    folder = shared / "data/pairs/stromlo-rtcm-70m"
    names = json.loads((folder / "pair.json").read_text())["raw"].values()
    rover, base = (by_epoch((folder / name).read_bytes()[:400_000]) for name in names)
    return [[end[tag] for tag in sorted(rover.keys() & base.keys())[:130]] for end in (rover, base)]


def text(solution, folder):
    solution.write(folder / "rows.csv")
    return (folder / "rows.csv").read_text().splitlines()


def test_streams_give_the_rows_of_forward_only_on_their_recordings(keep, tmp_path):
    rig = Rig(keep, tmp_path, base_wait_s=600)
    rover, base = made.logs()
    noise = random.Random(0).randbytes
    rig.play(
        [noise(50) + b"$GNTXT,1*00\r\n" + frame for frame in rover], [frame + noise(20) for frame in base]
    )
    assert rig.session.base.stream.place is not None
    live = rig.finish()
    again = srgps.solve(tmp_path / "rover.raw", tmp_path / "base.raw", forward_only=True, engine="python")
    assert len(live) == len(rover) and np.isfinite(live.vpl_m).any()
    assert text(live, tmp_path) == text(again, tmp_path)
    latitude, _, _ = to_geodetic(live.records["base_m"][-1])
    assert rig.session.base.stream.place[0] == pytest.approx(np.degrees(latitude), abs=0.05)


def test_a_real_pair_comes_to_the_rows_of_forward_only_as_its_ephemerides_arrive(keep, shared, tmp_path):
    rig = Rig(keep, tmp_path, base_wait_s=600)
    rig.play(*stromlo(shared))
    live = rig.finish()
    again = srgps.solve(tmp_path / "rover.raw", tmp_path / "base.raw", forward_only=True, engine="python")
    assert (live.time_gps == again.time_gps).all() and live.available[-1]
    both = np.isfinite(live.vpl_m + again.vpl_m)
    assert (np.abs(live.up_m - again.up_m)[both] <= live.vpl_m[both]).all()
    assert live.up_m[-1] == pytest.approx(again.up_m[-1], abs=0.005)


def test_a_caster_that_restarts_and_a_port_that_is_unplugged_are_survived(keep, tmp_path):
    rig = Rig(keep, tmp_path, settings=Settings(max_base_age_s=0.5), base_wait_s=0.2)
    rover, base = made.logs()
    rig.play(rover[:12], base[:12])
    rig.caster.close()
    for frame in rover[12:16]:
        rig.send(frame)
    rig.until(lambda: len(rig.rows) == 16)
    assert np.isfinite(rig.rows.vpl_m[11]) and np.isnan(rig.rows.vpl_m[12:]).all()
    assert status(rig.session)[0].startswith("no level")
    rig.caster = keep(Caster(port=rig.caster.port))
    rig.until(rig.caster.streaming.is_set)
    rig.play(rover[16:26], base[16:26])
    assert np.isfinite(rig.rows.vpl_m[-1])

    rig.send(rover[26][:100])
    rig.port.close()
    rig.until(lambda: rig.session.is_stale and not rig.session.rover.stream.connected)
    assert "the rover's data is late (not connected)" in status(rig.session)[1]
    rig.port.plug()
    rig.until(lambda: rig.session.rover.stream.connected)
    rig.play(rover[30:], base[30:])
    rows = rig.finish()
    assert np.isfinite(rows.vpl_m[-1]) and (np.diff(rows.records["time_ns"]) > 0).all()
    assert rig.session.rover.dropped == "1 with a wrong checksum"


def test_while_a_still_base_is_silent_the_level_grows_and_is_then_withdrawn(keep, shared, tmp_path):
    rover, base = stromlo(shared)
    rig = Rig(keep, tmp_path, settings=Settings(max_base_age_s=10.5), base_wait_s=0.1)
    rig.play(rover[:110], base[:110])
    for frames in rover[110:125]:
        rig.send(frames)
    rig.until(lambda: not rig.session.solver.rover.waiting)
    rows = rig.rows[rig.rows.records["time_ns"] >= rig.session.solver.base.tags_ns[-1]]
    assert rows.base_age_s[:11] == pytest.approx(np.arange(11), abs=0.01)
    assert rows.available[0] and rows.vpl_m[10] > rows.vpl_m[5] > rows.vpl_m[0]
    assert len(rows) > 11 and np.isnan(rows.vpl_m[11:]).all()


def test_a_slow_base_is_not_waited_for_between_its_epochs(keep, tmp_path):
    rig = Rig(keep, tmp_path, base_wait_s=3600)
    rover, base = made.logs()
    rig.play(rover[:21], [frame * (n % 5 == 0) for n, frame in enumerate(base[:21])])
    rig.send(b"".join(rover[21:27]))
    rig.until(lambda: len(rig.rows) >= 25)
    assert round((rig.rows.records["time_ns"][-1] - made.simulated()[0]["time_ns"][0]) / SECOND_NS) == 24


def test_two_logs_give_the_file_of_forward_only(tmp_path, capsys):
    live, solved = tmp_path / "live.csv", tmp_path / "solved.csv"
    assert run(["live", *SAMPLES, "-o", str(live), "-o", str(tmp_path / "live.geojson")]) == 0
    assert run(["solve", *SAMPLES, "-o", str(solved), "--forward-only", "--engine", "python"]) == 0
    assert live.read_text() == solved.read_text()
    assert json.loads((tmp_path / "live.geojson").read_text())["features"]


def test_a_wrong_password_is_named_and_not_shown(keep, tmp_path, capsys):
    address = keep(Caster()).address.replace(PASSWORD, "mistaken")
    (tmp_path / "out.csv").write_text("earlier")
    assert run(["live", SAMPLES[0], address, SAMPLES[2], "-o", str(tmp_path / "out.csv")]) == 2
    said = capsys.readouterr().err
    assert "refused the user name or password" in said and "mistaken" not in said
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_nothing_but_garbage_ends_with_the_cause(keep, tmp_path, capsys):
    port = keep(Port(tmp_path / "tty"))
    assert (
        run(["live", port.address, *SAMPLES[1:], "-o", str(tmp_path / "out.csv"), "--duration", "0.3"]) == 1
    )
    assert "no epoch was solved (waiting for the rover" in capsys.readouterr().err


def test_the_command_writes_as_it_goes_withdraws_its_nmea_and_ends_well_on_ctrl_c(keep, tmp_path):
    rovers, bases = keep(Caster()), keep(Caster("1.0"))
    flags = ["-o", "out.csv", "--nmea-port", "0", "--base-wait", "60", "--report", "out.html"]
    command = [sys.executable, "-m", "srgps", "live", rovers.address, bases.address, *flags]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        try:
            served = next(line for line in process.stderr if "Serving" in line)
            client = keep(
                socket.create_connection(("127.0.0.1", int(served.strip(".\n").rpartition(":")[2])), 240)
            )
            until(lambda: rovers.streaming.is_set() and bases.streaming.is_set())
            for caster, frames in zip((rovers, bases), made.logs(), strict=True):
                caster.send(b"".join(frames))
            qualities = (line.split(",")[6] for line in keep(client.makefile()) if line.startswith("$GNGGA"))
            found = [next(qualities) for _ in range(len(frames) + 1)]
            assert found[-2] != "0" and found[-1] == "0"
            assert len((tmp_path / "out.csv").read_text().splitlines()) == len(frames) + 1
            process.send_signal(signal.SIGINT)
            said = process.stderr.read()
            assert process.wait() == 0, said
        finally:
            process.kill()
    assert {path.name for path in tmp_path.iterdir()} == {
        "out.csv",
        "out.html",
        "out.rover.raw",
        "out.base.raw",
    }
    assert not any(
        PASSWORD[:4].encode() in data
        for data in (said.encode(), *(path.read_bytes() for path in tmp_path.glob("*.[cr]*")))
    )
    assert "s3cr@t" not in (tmp_path / "out.html").read_text()
