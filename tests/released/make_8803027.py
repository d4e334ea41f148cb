"""Made most of 8803027/, from simulated data. It runs on that commit alone: see README.md."""

# ruff: noqa: I001 (some of these modules have moved since)
import csv
import dataclasses
import gzip
import inspect
import json
import os
import pkgutil
import re
import tempfile
from pathlib import Path

import numpy as np
import pmt
import yaml
import zmq

import srgps
from srgps.blocks.messages import ephemeris_message
from srgps.cli.main import COMMANDS, run
from srgps.formats.gnss_sdr.capture import CaptureWriter
from srgps.formats.inputs import open_recording, read_navigation
from srgps.gnss.navigation import Navigation
from srgps.gnss.signals import satellite_name
from srgps.gnss.time import to_week
from srgps.link.ends import ShipEnd
from srgps.link.solutions import SolutionPublisher
from srgps.run.chain import Chain
from srgps.run.job import prepare
from srgps.simulation.monitor import MonitorEncoder
from srgps.simulation.scenario import Scenario
from srgps.simulation.simulator import Simulation

CHECKOUT = Path(srgps.__file__).parents[2]
PAIR = "rover.obs.gz", "base.obs.gz", "nav.rnx.gz"
#: Errors within every stored model, so that no test for slips or outliers decides a level.
QUIET = srgps.ErrorModel(code_sigma_m=0.1, carrier_sigma_m=0.001, code_bias_m=0.02, carrier_bias_m=0.0005)
SHIP_EPOCHS = 40
#: What the manual points to without giving the whole path.
NAMED_IN_PROSE = [
    "srgps.blocks.base.SinkBlock",
    "srgps.blocks.base.SourceBlock",
    "srgps.blocks.base.StageBlock",
    "srgps.blocks.messages.ephemerides_of",
    "srgps.blocks.messages.ephemeris_message",
    "srgps.link.ends.AircraftEnd.base_for",
    "srgps.link.ends.AircraftEnd.new_ephemerides",
    "srgps.link.ends.ShipEnd.write",
    *(f"srgps.Solution.{name}" for name in ("to_pandas", "to_xarray", "write")),
]
MANIFEST = """\
name,rover,base,nav,architecture,systems,mask_deg,val_m,hal_m,integrity_risk,fix_risk,false_alarm_rate,model,\
base_position_m,forward_only,start,end,antex,conf,gps_week,lever_arm_m,lever_sigma_m,attitude,truth,note,\
format_version
# Simulated data.
whole,rover.obs.gz,base.obs.gz,nav*.gz,,,,,,,,,,,,,,,,,,,,,,1
last part,rover.obs.gz,base.obs.gz,nav.rnx.gz,l1l2,G,12,2,3,1e-6,1e-7,0,calibrated.toml,,true,\
2025-06-04 02:05,2025-06-04 02:09,,,,,,,truth.csv,Anything,1
absent,absent.obs,base.obs.gz,nav.rnx.gz,,,,,,,,,,,,,,,,,,,,,,1
"""


def store(name, data):
    Path(name).write_bytes(gzip.compress(data, mtime=0) if name.endswith(".gz") else data)


def store_json(name, content):
    """A line for each entry."""
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in content.items()]
    store(name, ("{\n" + ",\n".join(lines) + "\n}\n").encode())


def store_frames(name, frames):
    store(name, b"".join(len(frame).to_bytes(4, "little") + frame for frame in frames))


def epochs_of(recording):
    return [epoch for batch in recording.batches(64) for epoch in batch]


def heard(publisher, records):
    """The frames that a subscriber gets while a publisher writes."""
    with zmq.Context() as context, context.socket(zmq.SUB) as socket:
        socket.subscribe(b"")
        socket.connect(publisher.address)
        publisher._publisher._socket.poll()
        publisher.write(records)
        frames = []
        while socket.poll(1000):
            frames.append(socket.recv())
    publisher.close()
    return frames


def pair():
    with tempfile.TemporaryDirectory() as folder:
        Simulation(Scenario(duration_s=600, rate_hz=0.2, systems="GE", model=QUIET)).write(folder)
        for name in (*PAIR, "truth.csv"):
            store(name, Path(folder, name.removesuffix(".gz")).read_bytes())


def models():
    every = {name: 1.25 * value for name, value in dataclasses.asdict(srgps.ErrorModel()).items()}
    keywords = {
        "every keyword": every | {"redundancy_range_m": 2000.0},
        "two keywords": {"code_sigma_m": 0.3, "troposphere_m_per_km": 0.001},
    }
    store_json("model_keywords.json", keywords)
    made = {name: srgps.ErrorModel(**values) for name, values in keywords.items()}
    made |= {name: srgps.load_model(name) for name in ("calibrated.toml", "paper")}
    found = {}
    for name, model in made.items():
        for risk in (1e-7, 0.1):
            risks = {"integrity_risk": risk, "fix_risk": risk / 10, "false_alarm_rate": 0}
            solution = srgps.solve(*PAIR, model=model, architecture="l1l2", **risks)
            found[f"{name}, {risk}"] = levels(solution[-20:])
    store_json("levels.json", found)


def settings_file():
    flags = ["--settings", "settings.toml", "--architecture", "l1l2", "--false-alarm-rate", "0"]
    assert run(["solve", *PAIR, *flags, "--start", "2025-06-04 02:09", "-o", "settings_solution.csv"]) == 0


def levels(solution):
    names = "tow_s", "length_m", "up_m", "vpl_m", "hpl_m", "n_satellites", "n_fixed"
    return {name: np.round(solution[name], 4).tolist() for name in names}


def batch():
    store("manifest.csv", MANIFEST.encode())
    with tempfile.TemporaryDirectory() as folder:
        assert run(["batch", "manifest.csv", "--out", folder, "--workers", "1"]) == 2
        text = Path(folder, "summary.csv").read_text().replace(os.getcwd() + os.sep, "")
    assert [row["result"] for row in csv.DictReader(text.splitlines())] == ["solved", "solved", "bad input"]
    store("summary.csv", text.encode())


def captures():
    scenario = Scenario(kind="static", duration_s=2, rate_hz=50, systems="G", model=QUIET)
    simulation = Simulation(scenario)
    for role in ("rover", "base"):
        encoder = MonitorEncoder(simulation.ephemerides)
        with CaptureWriter(f"{role}_monitor.udp.gz") as capture:
            for epoch in epochs_of(getattr(simulation, role)):
                for datagram in encoder.monitor_datagrams(epoch):
                    capture.write(datagram)
    with CaptureWriter("ephemeris.udp") as capture:
        for datagram in encoder.ephemeris_datagrams(scenario.start_ns):
            capture.write(datagram)
    files = "rover_monitor.udp.gz", "base_monitor.udp.gz", "ephemeris.udp"
    options = {"architecture": "l1l2", "false_alarm_rate": 0, "model": "calibrated.toml", "gps_week": 2369}
    store_json("capture_solution.json", levels(srgps.solve(*files, **options)))


def messages():
    settings, ephemerides = srgps.Settings(forward_only=True), read_navigation(PAIR[2])
    store("ephemeris.pmt.gz", pmt.serialize_str(ephemeris_message(ephemerides)))

    job, navigation = prepare(*PAIR, settings), Navigation()
    navigation.add(ephemerides)
    records = np.concatenate(list(Chain(job).base.filtered(job.base, 64)))
    ship = ShipEnd(settings, navigation, "tcp://127.0.0.1:*")
    store_frames("link.frames.gz", heard(ship, records[-SHIP_EPOCHS:]))

    solutions = srgps.Solution.read("solution.csv").records
    frames = heard(SolutionPublisher("tcp://127.0.0.1:*"), solutions)
    store("solution_messages.jsonl", b"".join(frame + b"\n" for frame in frames))

    lines = [json.dumps(list(tracking(epoch))) + "\n" for epoch in epochs_of(open_recording(PAIR[0]))[:3]]
    store("tracking_messages.jsonl", "".join(lines).encode())


def tracking(epoch):
    week, tow_s = to_week(int(epoch["time_ns"]))
    for i in range(epoch["count"]):
        yield {
            "version": 1,
            "satellite": satellite_name(epoch["satellite"][i]),
            "signal": f"{epoch['band'][i]}{chr(epoch['attribute'][i])}",
            "week": week,
            "receive_time_s": tow_s,
            "pseudorange_m": epoch["code_m"][i].item(),
            **{name: epoch[name][i].item() for name in ("phase_cycles", "doppler_hz", "cn0_dbhz")},
            "lock": 1,
            "polarity": "known",
        }


def names_and_programs():
    found = set(NAMED_IN_PROSE)
    for pattern in ("README.md", "docs/*.md", "examples/*.*", "grc/*"):
        for path in CHECKOUT.glob(pattern):
            text = path.read_text()
            found |= set(re.findall(r"(?<![\w/-])srgps(?:\.\w+)+", text))
            for module, names in re.findall(r"from (srgps\S*) import (.*)", text):
                found |= {f"{module}.{name}" for name in names.split(", ")}
    found -= {"srgps.ephemeris", "srgps.solution"}  # These name formats.
    store_json("imports.json", {name: parameters(pkgutil.resolve_name(name)) for name in sorted(found)})

    programs = {"own_block.py": (CHECKOUT / "examples/own_block.py").read_text()}
    for page in ("python-api.md", "grc.md", "gnss-sdr.md", "simulator.md"):
        text = (CHECKOUT / "docs" / page).read_text()
        programs[page] = "".join(re.findall(r"(?ms)^```python\n(.*?)^```", text))
    store_json("programs.json", programs)


def parameters(thing):
    """The names that a call may give by position, and those that it must give by keyword."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception)):
        return None
    every = inspect.signature(thing).parameters.values()
    kinds = inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY
    return [[each.name for each in every if each.kind == kind] for kind in kinds]


def choices():
    """Short flags, and the words that flags and blocks' menus take."""
    found = {}
    for name in COMMANDS:
        for option in pkgutil.resolve_name(f"srgps.cli.{name}.command").params:
            for flag in option.opts:
                words = list(getattr(option.type, "choices", ()))
                if flag.startswith("-") and (words or not flag.startswith("--")):
                    found[f"command {name} {flag}"] = words
    for path in sorted(CHECKOUT.glob("grc/*.yml")):
        block = yaml.safe_load(path.read_text())
        for parameter in block["parameters"]:
            if "options" in parameter:
                found[f"block {block['id']} {parameter['id']}"] = parameter["options"]
    store_json("choices.json", found)


if __name__ == "__main__":
    os.chdir(Path(__file__).with_name("8803027"))
    for step in (pair, models, settings_file, batch, captures, messages, names_and_programs, choices):
        step()
