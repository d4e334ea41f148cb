"""Runs of the real GNSS-SDR on simulated samples, for the slow tests and for benchmarks/radios.py."""

import contextlib
import os
import subprocess
import time
from typing import NamedTuple

import numpy as np

from srgps.formats.gnss_sdr.sockets import listen
from srgps.sdr.bands import Raw, open_channels
from srgps.sdr.configuration import configuration, pipe_name
from srgps.sdr.plan import make_plans
from srgps.sdr.program import find_program

AXES = ("east_m", "north_m", "up_m")
HELPING_S = 0.02


class Verdict(NamedTuple):
    rows: int
    with_levels: int
    fixed: int
    worst_fixed_m: float
    misleading: int


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8", ndmin=1)


def judge(solution, truth):
    """A solution's CSV against the simulator's."""
    rows, truth = table(solution), table(truth)
    errors_m = np.array([rows[axis] - np.interp(rows["tow_s"], truth["tow_s"], truth[axis]) for axis in AXES])
    fixed, (vpl_m, hpl_m) = (
        rows["status"] == "fixed",
        (rows[name].astype(float) for name in ("vpl_m", "hpl_m")),
    )
    beyond = (np.abs(errors_m[2]) > vpl_m) | (np.hypot(*errors_m[:2]) > hpl_m)
    worst_m = np.linalg.norm(errors_m[:, fixed], axis=0).max(initial=0)
    return Verdict(len(rows), int((vpl_m > 0).sum()), int(fixed.sum()), float(worst_m), int(beyond.sum()))


def play_radios(metadata, ports, folder, systems="GE"):
    """Give each recording to a GNSS-SDR at the pace of a radio, or slower if they cannot keep up.

    Their Monitor and ephemeris streams go straight to `ports`, and nothing waits for those to be heard.
    """
    program = find_program()
    radios = {str(k): open_channels([path], Raw()) for k, path in enumerate(metadata)}
    plans = list(make_plans(radios, program.path, set(), systems).values())
    step = round(HELPING_S * plans[0].feed.rate_hz)
    helpings = min(plan.feed.length for plan in plans) // step
    with contextlib.ExitStack() as children, contextlib.ExitStack() as inlets:
        unheard, pipes = children.enter_context(listen(0)).getsockname()[1], []
        for k, (plan, (monitor, ephemeris)) in enumerate(zip(plans, ports, strict=True)):
            home, streams = (
                folder / f"receiver-{k}",
                {"monitor": monitor, "ephemeris": ephemeris, "pvt": unheard},
            )
            home.mkdir()
            (home / "live.conf").write_text(
                configuration(plan, (helpings - 2) * step, streams, program.version)
            )
            for band in plan.feed.numbers:
                os.mkfifo(home / pipe_name(band))
            command = [program.path, "--config_file=live.conf", "--log_dir=."]
            child = subprocess.Popen(command, cwd=home, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
            children.callback(child.wait)
            children.callback(child.kill)
            inlets.callback(child.wait, 200)
            (band,) = plan.feed.numbers
            pipes.append((inlets.enter_context(open(home / pipe_name(band), "wb", 0)), plan.feed))
        due_s = time.monotonic()
        with contextlib.suppress(BrokenPipeError):
            for helping in range(helpings):
                for pipe, feed in pipes:
                    pipe.write(feed.read(0, helping * step, step).tobytes())
                due_s = max(due_s + HELPING_S, time.monotonic())
                time.sleep(max(due_s - time.monotonic(), 0))
        for pipe, _ in pipes:
            pipe.close()


def live_and_afterwards(folder, metadata, week, systems="GE"):
    """The solutions of the live flowgraph, and those that its captures then give.

    Both have the ephemerides from the start. A third chain has only those that the receivers decode.
    The base's GNSS-SDR may stop an epoch before the rover's. A live run takes that for a late base and goes
    on, where a recording ends, so those last rows are left out.
    """
    import pmt

    import srgps
    from live_graphs import receiver_chain, solving_chain
    from srgps.blocks import stages
    from srgps.blocks.gnss_sdr import GnssSdrSource
    from srgps.blocks.graph import Graph
    from srgps.blocks.messages import ephemeris_message
    from srgps.error_model import PRESETS
    from srgps.inputs.opening import read_navigation
    from srgps.records import SOLUTION, Reason
    from srgps.settings import Settings

    settings, graph, roles = Settings(model=PRESETS["sdr"], forward_only=True), Graph(), ("rover", "base")
    ephemerides = read_navigation(folder / "nav.rnx")
    sources = [GnssSdrSource(0, 0, week=week, record=str(folder / "live" / role)) for role in roles]
    informed = [stages.GeometryFreeFilter(settings) for _ in sources]
    for source, last in zip(sources, informed, strict=True):
        observables = stages.Observables(settings)
        graph.connect(source, observables, last)
        observables._post(pmt.intern("ephemeris"), ephemeris_message(ephemerides))
    rows = solving_chain(graph, *informed, settings)
    cold = solving_chain(graph, *(receiver_chain(graph, source, settings) for source in sources), settings)
    graph.start()
    try:
        play_radios(metadata, [source.ports for source in sources], folder, systems)
        count = -1
        while count < len(rows) + len(cold):
            count = len(rows) + len(cold)
            time.sleep(3)
    finally:
        graph.stop()
        graph.wait()
    captures = [folder / "live" / role / "monitor.udp.gz" for role in roles]
    afterwards = srgps.solve(*captures, ephemerides, settings=settings, gps_week=week).records
    live = np.array(rows, SOLUTION)
    beyond = live["time_ns"] > afterwards["time_ns"][-1]
    unpaired = (abs(live["base_age_s"]) > 0.01) | (live["reason"] == Reason.NO_BASE_DATA)
    return live[~(beyond & unpaired)], afterwards, np.array(cold, SOLUTION)
