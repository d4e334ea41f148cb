"""Sound inputs of every format, all simulated, from which fuzzing starts."""

import bz2
import functools
import gzip
import json
import lzma
import re
import tempfile
from pathlib import Path

import hatanaka
import ncompress
import numpy as np

import rinex_edits
import srgps
from rinex_edits import record
from srgps.error_model import PRESETS
from srgps.formats.gnss_sdr.capture import CaptureWriter
from srgps.formats.gnss_sdr.dump import ENTRY
from srgps.formats.gnss_sdr.messages import FIELDS, decode
from srgps.formats.tables.toml_files import model_text
from srgps.gnss.navigation import Navigation
from srgps.gnss.time import SECOND_NS, to_week
from srgps.link import wire
from srgps.settings import Settings
from srgps.simulation.monitor import MonitorEncoder
from srgps.simulation.scenario import Scenario
from srgps.simulation.simulator import Simulation
from srgps.stages.geometry_free.stage import GeometryFreeFilter
from srgps.stages.observables.stage import Observables

NEAR_NS = Scenario.start_ns
_SCRATCH = tempfile.TemporaryDirectory(prefix="gr-srgps-seeds-")


@functools.cache
def simulation() -> Simulation:
    """A short run, whose files are in `folder()`."""
    result = Simulation(Scenario(kind="escort", duration_s=8, systems="GC"))
    result.write(_SCRATCH.name)
    return result


def folder() -> Path:
    simulation()
    return Path(_SCRATCH.name)


def file(name: str) -> bytes:
    return (folder() / name).read_bytes()


def observations() -> list[bytes]:
    header, epochs = rinex_edits.split(file("rover.obs").decode())
    event = f"{'>':31}4  2\n" + record("G    4 C1C L1C C2W L2W", "SYS / # / OBS TYPES")
    event += record("G   10  1 L1C", "SYS / SCALE FACTOR")
    slip = f"{epochs[1][:31]}6  1\nG05{'':16}{1:14.3f}\n"
    shifted = re.sub(r"(?m)^(G\d\d.{62})  ", r"\1", "".join(epochs))
    factors = record("     1     2     2   G 5   G17", "WAVELENGTH FACT L1/2")
    texts = [
        header + "".join(epochs),
        header + epochs[0] + epochs[1] + slip + header + epochs[2] + event,
        re.sub(r"(?m)^.{20}(?=.{40}PGM)", f"{'GNSS-SDR':20}", header) + shifted,
        rinex_edits.rinex_2(rinex_edits.read(folder() / "rover.obs"), "L1 C1 L2 P2 C2 S1", factors),
    ]
    return [text.encode() for text in texts] + [texts[3].encode("utf-16")]


def navigation() -> list[bytes]:
    header, *records = re.split(rb"(?m)^(?=[GC]\d\d \d{4})", file("nav.rnx"))
    some = records[::17]
    four = b"".join(b"> EPH %s %s\n%s" % (own[:3], b"LNAV" if own[0] == 71 else b"D1", own) for own in some)
    two = re.sub(
        rb"(?m)^G(..) 20(.{17})|^ ", lambda m: m[1] + b" " + m[2] + b".0" if m[1] else b"", records[0]
    )
    old = record("     2.10           N: GPS NAV DATA", "RINEX VERSION / TYPE") + record("", "END OF HEADER")
    return [header + b"".join(some), header.replace(b"3.04", b"4.00") + four, old.encode() + two * 3]


def containers() -> list[bytes]:
    plain = file("rover.obs")
    compact = hatanaka.rnx2crx(plain)
    packed = [pack(plain) for pack in (gzip.compress, bz2.compress, lzma.compress, ncompress.compress)]
    return [*packed, rinex_edits.zipped(plain), compact, gzip.compress(compact)]


def sp3() -> list[bytes]:
    times_ns = NEAR_NS + 900 * SECOND_NS * np.arange(-5, 7)
    return [rinex_edits.sp3(simulation().orbits[::16], times_ns).encode()]


def antex() -> list[bytes]:
    offsets = {"G01": (1.0, -0.5, 60.0), "G02": (0.5, 0.25, 55.0), "R01": (1.0, 2.0, 3.0)}
    return [rinex_edits.antex(("BLOCK IIF", "G01", offsets), ("MADEUP          NONE", "", offsets)).encode()]


def models() -> list[bytes]:
    return [model_text(PRESETS["paper"], "A comment").encode(), b'preset = "sdr"\ncode_sigma_m = "1,5"\n']


SETTINGS = [
    b'architecture = "l1l2"\nsystems = "GE"\nmask_deg = 15\nforward_only = true\nmodel = "paper"\n',
    b"format_version = 1\nbase_position_m = [4075580.0, 931853.0, 4801568.0]\n[model]\ncode_sigma_m = 0.4\n",
]
TYPED = [
    b"2024-06-24T08:20:00.5",
    b"2320:116400",
    b"24.06.2024 8:20",
    b"1 234,5",
    b"(1.5, -2, 3e2)",
    b"22d30'5\"N",
]
CONFS = [b"[GNSS-SDR]\nGNSS-SDR.pre_2009_file=true ; old\nChannels_1C.count=8\nChannels_2S.count=8\n"]
YUMA = [
    b"******** Week 321 almanac for PRN-01 ********\nID: 01\nHealth: 000\nEccentricity: 0.1E-002\n"
    b"Time of Applicability(s): 61440.0\nOrbital Inclination(rad): 0.96\n"
    b"Rate of Right Ascen(r/s): -0.8E-008\n"
    b"SQRT(A)  (m 1/2): 5153.6\nRight Ascen at Week(rad): 1.2\nArgument of Perigee(rad): 0.5\n"
    b"Mean Anom(rad): -2.1\nAf0(s): 0.1E-003\nAf1(s/s): 0.0\nweek: 321\n\n" * 2
]
MANIFESTS = [
    b"name,rover,base,nav,mask_deg,forward_only,truth,start,model,gps_week,base_position_m,conf\n"
    b'a,r.obs,b*.obs,n.rnx|m.rnx,15,yes,"1 2 3",2024-06-24,paper,2320,,1C:8\n'
    b"b,r,b,n,,,t.csv,,m.toml,,1 2 3,\n"
]
SIGMF = [
    json.dumps(
        {
            "global": {"core:datatype": "ci8", "core:sample_rate": 2e6, "core:version": "1.2.0"},
            "captures": [{"core:sample_start": 0, "core:frequency": 1575.42e6, "core:header_bytes": 0}],
        },
        indent=1,
    ).encode()
]
KEYS = [b'metadata\ncurve\n    public-key = "' + b"0123456789" * 4 + b'"\n']


def solutions() -> list[bytes]:
    files = [folder() / name for name in ("rover.obs", "base.obs", "nav.rnx")]
    srgps.solve(*files, output=folder() / "solution.csv", engine="python")
    return [file("solution.csv")]


@functools.cache
def _gnss_sdr() -> tuple[np.ndarray, list[bytes], list[bytes]]:
    """Epochs at 50 Hz, with their Monitor and ephemeris datagrams."""
    run = Simulation(Scenario(kind="static", duration_s=1, rate_hz=50, systems="G", signals="G1C2L"))
    epochs, encoder = next(iter(run.rover.batches(12))), MonitorEncoder(run.ephemerides, satellites=2)
    monitor = [datagram for epoch in epochs for datagram in encoder.monitor_datagrams(epoch)]
    return epochs, monitor, encoder.ephemeris_datagrams(NEAR_NS)


def datagrams() -> list[bytes]:
    return _gnss_sdr()[1][20:24] + _gnss_sdr()[2]


def monitor_datagrams() -> list[bytes]:
    return _gnss_sdr()[1]


def captures() -> list[bytes]:
    found = []
    for stream in _gnss_sdr()[1:]:
        with CaptureWriter(folder() / "capture.udp") as writer:
            for datagram in stream:
                writer.write(datagram)
        found.append(file("capture.udp"))
    return found


def ephemeris_xml() -> list[bytes]:
    message = decode("GpsEphemeris", _gnss_sdr()[2][0][1:])
    names = [name for group in FIELDS["GpsEphemeris"].values() for name in group]
    fields = "".join(f"<{name}>{float(getattr(message, name))}</{name}>\n" for name in names)
    items = f"<GNSS-SDR_ephemeris_map>\n<item><second>\n{fields}</second></item>\n</GNSS-SDR_ephemeris_map>"
    return [f"<boost_serialization>\n{items}\n</boost_serialization>\n".encode()]


def dumps() -> list[bytes]:
    epochs = _gnss_sdr()[0]
    entries = np.zeros((len(epochs), 2), ENTRY)
    entries["rx_time"] = [[to_week(time_ns)[1]] for time_ns in epochs["time_ns"]]
    for name in ("doppler_hz", "phase_cycles", "code_m"):
        entries[name] = epochs[name][:, :2]
    entries["sent_s"], entries["prn"], entries["valid"] = (
        entries["rx_time"] - 0.07,
        epochs["satellite"][:, :2],
        1,
    )
    return [entries.tobytes()]


def tracking_messages() -> list[bytes]:
    fixed = {"version": 1, "satellite": "G05", "signal": "1C", "week": 2369, "lock": 1, "polarity": "known"}
    moving = [
        {"receive_time_s": 9.99 + k / 50, "pseudorange_m": 2e7 + k, "phase_cycles": 5.0 * k} for k in range(4)
    ]
    other = {
        "receive_time_s": 10,
        "transmit_time_s": 9.93,
        "phase_cycles": 1,
        "doppler_hz": 5,
        "cn0_dbhz": 40,
    }
    return [
        json.dumps(content, indent=0).encode() for content in ([fixed | m for m in moving], fixed | other)
    ]


def link_messages() -> list[bytes]:
    """Without their checksums, which the target adds."""
    settings, ephemerides = Settings(), simulation().ephemerides
    observed = Observables(settings, Navigation(ephemerides)).process(rinex_edits.read(folder() / "base.obs"))
    last = GeometryFreeFilter(settings).process(observed)[-1]
    epoch = wire.encode_epoch(1, wire.ship_model(settings.error_model), last)
    return [epoch[:-4], wire.encode_ephemerides(1, ephemerides[::40])[:-4]]
