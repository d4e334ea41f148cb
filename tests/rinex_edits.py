"""Simulated RINEX pairs, and ways to edit them, for the tests of the readers."""

import io
import re
import zipfile
from pathlib import Path

import numpy as np

import srgps
from srgps.formats.rinex.writer import ObservationWriter
from srgps.gnss.frames import local_axes, to_geodetic
from srgps.gnss.orbits import satellite_state
from srgps.gnss.signals import satellite_name
from srgps.gnss.time import SECOND_NS, to_datetime
from srgps.inputs.opening import open_recording
from srgps.records import EPOCH, MAX_CHANNELS
from srgps.simulation.scenario import Scenario
from srgps.simulation.simulator import Simulation

CHANNEL_FIELDS = [name for name in EPOCH.names if EPOCH[name].shape == (MAX_CHANNELS,)]


def record(text, label):
    """A header line."""
    return f"{text:60}{label}\n"


def split(text):
    """The header of a RINEX 3 observation file, and each epoch's text."""
    return (parts := re.split(r"(?m)^(?=>)", text))[0], parts[1:]


def zipped(data):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("folder/name.txt", data)
    return buffer.getvalue()


def read(source, size=64, **options):
    """Every epoch of a source."""
    return np.concatenate(list(open_recording(source, **options).batches(size)), dtype=EPOCH)


def channels(epoch):
    """An epoch as {"G01 1C": (code, phase, Doppler, C/N0, flags)}, with None for what is missing."""
    found = {}
    for i in range(epoch["count"]):
        name = f"{satellite_name(epoch['satellite'][i])} {epoch['band'][i]}{chr(epoch['attribute'][i])}"
        values = [float(epoch[field][i]) for field in ("code_m", "phase_cycles", "doppler_hz", "cn0_dbhz")]
        found[name] = (*(None if np.isnan(v) else round(v, 3) for v in values), int(epoch["flags"][i]))
    return found


def contents(epochs):
    """Epochs in a form that can be compared whatever the order of their channels."""
    return [(int(epoch["time_ns"]), channels(epoch)) for epoch in epochs]


def mask(epochs, satellite=None, band=None, first=0, last=None):
    """True for some channels (epoch, channel) of the epochs from `first` up to `last`."""
    chosen = np.arange(MAX_CHANNELS) < epochs["count"][:, None]
    chosen[:first] = chosen[len(epochs) if last is None else last :] = False
    if satellite is not None:
        chosen &= np.isin(epochs["satellite"], satellite)
    return chosen if band is None else chosen & np.isin(epochs["band"], band)


def rinex_2(epochs, types="L1 C1 L2 P2 S1 S2 D1", header=""):
    """GPS L1 and L2 as a RINEX 2.11 file. P1 and C2 hold the same codes as C1 and P2."""
    types = types.split()
    text = record("     2.11           OBSERVATION DATA    G (GPS)", "RINEX VERSION / TYPE")
    for first in range(0, len(types), 9):
        names = "".join(f"{name:>6}" for name in types[first : first + 9])
        text += record(f"{len(types) if first == 0 else '':>6}{names}", "# / TYPES OF OBSERV")
    text += header + record("", "END OF HEADER")
    for epoch in epochs:
        found = {name[:5]: values for name, values in channels(epoch).items() if name[0] == "G"}
        names = list(dict.fromkeys(name[:3] for name in found))
        moment, second = to_datetime(epoch["time_ns"]), epoch["time_ns"] % (60 * SECOND_NS) / SECOND_NS
        listed = f"\n{'':32}".join("".join(names[i : i + 12]) for i in range(0, len(names), 12))
        text += f" {moment:%y %m %d %H %M}{second:11.7f}  0{len(names):3d}{listed}\n"
        for name in names:
            fields = []
            for kind, band in types:
                values = found.get(f"{name} {band}", [None] * 5)
                value = values["CLDS".index(kind.replace("P", "C"))]
                flag = values[4] & 3 if kind == "L" and value else 0
                fields.append(f"{'':16}" if value is None else f"{value:14.3f}{flag or ' '} ")
            text += "".join("".join(fields[i : i + 5]).rstrip() + "\n" for i in range(0, len(fields), 5))
    return text


class Pair:
    """A simulated pair on disk, which solves with any of its files replaced."""

    def __init__(self, folder, **scenario):
        self.folder = Path(folder)
        self.simulation = Simulation(Scenario(**{"kind": "escort", "systems": "G", **scenario}))
        self.simulation.write(folder)
        self.paths = {"rover": folder / "rover.obs", "base": folder / "base.obs", "nav": folder / "nav.rnx"}
        self._epochs = {role: read(self.paths[role]) for role in ("rover", "base")}
        self._saved = 0
        self.clean = self.solve()

    def text(self, role="rover"):
        return self.paths[role].read_text()

    def epochs(self, role="rover"):
        return self._epochs[role].copy()

    def save(self, content):
        """The path of a new file with this text, these bytes or these epochs."""
        self._saved += 1
        path = self.folder / f"edit{self._saved}"
        if isinstance(content, np.ndarray):
            writer = ObservationWriter(path)
            writer.write(content)
            writer.close()
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def solve(self, **changes):
        """Solve, and check that no epoch misleads. `rover`, `base` and `nav` give a file's new content."""
        files = [
            self.save(changes.pop(role)) if role in changes else path for role, path in self.paths.items()
        ]
        solution = srgps.solve(*files, engine="python", **changes)
        assert len(solution) > 0
        assert self.misleading(solution) == 0
        return solution

    def misleading(self, solution):
        """How many epochs have an error beyond a level."""
        rows = solution.records
        up = local_axes(*to_geodetic(self.simulation.base_position_m(rows["time_ns"][:1])[0])[:2])[2]
        error_m = rows["baseline_m"] - self.simulation.truth(rows["time_ns"])
        vertical_m = error_m @ up
        horizontal_m = np.linalg.norm(error_m - vertical_m[:, None] * up, axis=1)
        return int(((np.abs(vertical_m) > rows["vpl_m"]) | (horizontal_m > rows["hpl_m"])).sum())

    def assert_same(self, solution, tolerance_m=0.0, rows=slice(None)):
        """Check that a solution is the clean pair's."""
        ours, clean = solution.records, self.clean.records[rows]
        assert np.isfinite(clean["vpl_m"]).all()
        np.testing.assert_array_equal(ours["time_ns"], clean["time_ns"])
        np.testing.assert_array_equal(ours["status"], clean["status"])
        for name in ("baseline_m", "vpl_m"):
            np.testing.assert_allclose(ours[name], clean[name], rtol=0, atol=tolerance_m)


def states(ephemeris, times_ns):
    """Positions (n, 3) and clocks by one broadcast set."""
    positions_m = np.empty((len(times_ns), 3))
    clocks_s = [satellite_state(ephemeris, t, 0.0, row) for t, row in zip(times_ns, positions_m, strict=True)]
    return positions_m, np.array(clocks_s)


def sp3(orbits, times_ns, system="GPS", lag_s=0):
    """An SP3-d file of some `EPHEMERIS` records. Its clocks lack the relativistic term, as is the custom."""
    dates = [f"{to_datetime(t - lag_s * SECOND_NS):%Y %m %d %H %M %S}.00000000" for t in times_ns]
    names = [satellite_name(satellite) for satellite in orbits["satellite"]]
    lines = [f"#dP{dates[0]} {len(dates):7d} ORBIT IGS20 FIT  SIM", "## 2369      0.00000000   900.00000000"]
    lines += [f"+  {len(names):3d}   " + "".join(names[i : i + 17]) for i in range(0, len(names), 17)]
    lines += [f"%c M  cc {system} ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc", "/* SIMULATED DATA"]
    positions_km = [states(orbit, times_ns)[0] / 1000 for orbit in orbits]
    for row, (date, time_ns) in enumerate(zip(dates, times_ns, strict=True)):
        lines.append(f"*  {date}")
        clocks_us = 1e6 * (orbits["af0"] + orbits["af1"] * (time_ns - orbits["toc_ns"]) / SECOND_NS)
        for name, track_km, clock_us in zip(names, positions_km, clocks_us, strict=True):
            lines.append(f"P{name}" + "".join(f"{value:14.6f}" for value in (*track_km[row], clock_us)))
    return "\n".join([*lines, "EOF\n"])


def antex(*antennas):
    """An ANTEX file of made-up (type, serial number, {frequency: (north, east, up) in mm})."""
    text = record("     1.4            M", "ANTEX VERSION / SYST") + record("A", "PCV TYPE / REFANT")
    text += record("TYPE / SERIAL NO gives the radome too", "COMMENT") + record("", "END OF HEADER")
    for name, serial, offsets in antennas:
        text += record("", "START OF ANTENNA") + record(f"{name:20}{serial}", "TYPE / SERIAL NO")
        for frequency, offset_mm in offsets.items():
            for kind, values in (("FREQUENCY", offset_mm), ("FREQ RMS", (0.1, 0.1, 0.3))):
                text += record(f"   {frequency}", f"START OF {kind}")
                text += record("".join(f"{value:10.2f}" for value in values), "NORTH / EAST / UP")
                text += "   NOAZI" + "   -0.25" * 19 + "\n" + record(f"   {frequency}", f"END OF {kind}")
        text += record("", "END OF ANTENNA")
    return text
