"""Receivers' logs and streams: speed beside convbin, memory on a longer log, and the latency of `live`.

Exits 1 if a target is missed.
"""

import argparse
import gzip
import os
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import numpy as np
from comparison import PROGRAM, measure, print_row, real_pair, solve_command

import receiver_frames as made
from live_peers import Caster, Port, by_epoch, until

#: The format and the time that convbin must be told.
PAIRS = {
    "stromlo-rtcm-70m": "-r rtcm3 -tr 2018/07/14 23:50:00",
    "lg69t-walk-rtcm": "-r rtcm3 -tr 2023/05/19 06:30:00",
    "m8p-walk-events": "-r ubx",
}
TARGET_MS, MOST_GROWTH = 20.0, 1.1


def raw_files(name, folder):
    """A pair's logs, unpacked, since convbin needs that."""
    pair, files = real_pair(name)
    paths = [folder / f"{name}.{role}" for role in pair["raw"]]
    for path, source in zip(paths, pair["raw"].values(), strict=True):
        data = (files[0].parent / source).read_bytes()
        path.write_bytes(gzip.decompress(data) if source.endswith(".gz") else data)
    return paths, files


def speed(folder, runs):
    print_row("Pair", "From logs (s)", "convbin twice (s)", "From RINEX (s)", "Ratio", heading=True)
    met = True
    for name, flags in PAIRS.items():
        logs, rinex = raw_files(name, folder)
        plain = [folder / path.stem for path in rinex]
        for path, packed in zip(plain, rinex, strict=True):
            path.write_bytes(gzip.decompress(packed.read_bytes()))
        converting = [
            ["convbin", *flags.split(), "-v", "3.04", "-od", "-os", "-d", folder, log] for log in logs
        ]
        commands = [solve_command(files, folder / "out.csv") for files in (logs, plain)] + converting
        ours_s, rinex_s, *theirs_s = np.min(
            [[measure(each).wall_s for each in commands] for _ in range(runs)], axis=0
        )
        ratio = ours_s / (sum(theirs_s) + rinex_s)
        print_row(name, *(f"{value:.2f}" for value in (ours_s, sum(theirs_s), rinex_s, ratio)))
        met &= ratio <= 1
    return met


def memory(folder):
    print_row("Simulated epochs", "Peak memory (MB)", heading=True)
    peaks_mb = []
    for duration_s in (2000, 20_000):
        paths = [folder / "rover.ubx", folder / "base.rtcm3"]
        for path, frames in zip(paths, made.logs(duration_s), strict=True):
            path.write_bytes(b"".join(frames))
        made.simulated.cache_clear()
        # A child's peak counts its parent's memory at the start, so a small process stands between.
        script = "import sys; from comparison import measure; print(measure(sys.argv[1:]).peak_mb)"
        command = [sys.executable, "-c", script, *solve_command(paths, folder / "out.csv")]
        peaks_mb.append(float(subprocess.check_output(command, cwd=Path(__file__).parent)))
        print_row(duration_s, f"{peaks_mb[-1]:.0f}")
    return peaks_mb[1] <= MOST_GROWTH * peaks_mb[0]


def latency(folder, rate_hz):
    """From writing the rover's last byte to a pseudo-terminal, until its GGA has come back over TCP."""
    rover, base = (by_epoch(path.read_bytes()) for path in raw_files("stromlo-rtcm-70m", folder)[0])
    port, caster = Port(folder / "tty"), Caster()
    command = [*PROGRAM, "live", port.address, caster.address, "-o", folder / "live.csv", "--nmea-port", "0"]
    delays_ms = []
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            served = next(line for line in process.stderr if "Serving" in line)
            os.set_blocking(process.stderr.fileno(), False)
            client = socket.create_connection(("127.0.0.1", int(served.strip(".\n").rpartition(":")[2])), 300)
            lines = client.makefile()
            until(caster.streaming.is_set)
            time.sleep(1)
            for count, tag in enumerate(sorted(rover.keys() & base.keys())):
                caster.send(base[tag])
                time.sleep(1 / rate_hz)
                sent_s = time.perf_counter()
                port.send(rover[tag])
                if count >= 10:  # The first are held until the week is known, and load the kernels.
                    second = f"{(tag - 18) // 60 % 60:02d}{(tag - 18) % 60:02d}."
                    next(line for line in lines if line.startswith("$GNGGA") and line[9:14] == second)
                    delays_ms.append(1e3 * (time.perf_counter() - sent_s))
        finally:
            process.terminate()
            port.close()
    caster.close()
    middle, high, most = np.percentile(delays_ms[1:], [50, 99, 100])
    print_row("Epochs", "Median (ms)", "99th percentile (ms)", "Most (ms)", heading=True)
    print_row(len(delays_ms) - 1, f"{middle:.1f}", f"{high:.1f}", f"{most:.1f}")
    return high < TARGET_MS


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["speed", "memory", "latency"])
    parser.add_argument("--runs", type=int, default=5, help="The fastest of these counts.")
    parser.add_argument("--rate", type=float, default=5, help="Epochs a second for the latency.")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        parts = {
            "speed": lambda: speed(Path(scratch), arguments.runs),
            "memory": lambda: memory(Path(scratch)),
            "latency": lambda: latency(Path(scratch), arguments.rate),
        }
        sys.exit(not all([parts[name]() for name in arguments.parts]))
