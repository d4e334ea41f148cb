"""The report's tables, as plain text."""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srgps.formats.outputs.columns import geodetic, has_level, round_up
from srgps.gnss.signals import satellite_name
from srgps.gnss.time import describe
from srgps.records import Reason
from srgps.report.history import History
from srgps.report.positions import Positions
from srgps.report.summary import Summary
from srgps.report.wording import percent, signed

MOST_MARKS = 1000
_MOST_MEMBERS = 6


class Table(NamedTuple):
    """Headings and rows."""

    heads: Sequence[str]
    rows: Sequence[Sequence[object]]


def scatter(positions: Positions) -> Table:
    """The baseline's mean and spread."""
    columns = zip(*positions.moments()[:2], positions.least_m, positions.greatest_m, strict=True)
    rows = [
        (name, *(signed(value_m, 4) for value_m in (mean_m, sigma_m, greatest_m - least_m)))
        for name, (mean_m, sigma_m, least_m, greatest_m) in zip(
            ("East", "North", "Up", "Length"), columns, strict=True
        )
    ]
    return Table(("Metres", "Mean", "Standard deviation", "Range"), rows)


def mean_position(positions: Positions) -> Table:
    """Where the rover's antenna was on average."""
    rover_m = positions.moments()[2]
    latitude_deg, longitude_deg, height_m = geodetic(rover_m[None])[:, 0]
    rows = [
        ("Latitude (°)", signed(latitude_deg, 9)),
        ("Longitude (°)", signed(longitude_deg, 9)),
        ("Ellipsoidal height (m)", signed(height_m, 4)),
        *((f"{axis} (m)", signed(value_m, 4)) for axis, value_m in zip("XYZ", rover_m, strict=True)),
    ]
    return Table(("The rover's antenna", "Mean"), rows)


def members(history: History) -> Table:
    """The error models that the data preferred most often."""
    ranked = sorted(history.members.items(), key=lambda item: (-item[1], item[0]))[:_MOST_MEMBERS]
    rows = [
        (percent(epochs, history.members.total()), *(f"{scale:.2g}" if scale else "any" for scale in scales))
        for scales, epochs in ranked
    ]
    return Table(("Epochs", "Atmosphere", "Carrier", "Code"), rows)


def satellites(history: History, summary: Summary) -> Table:
    """A row for each satellite that was used. Columns that no satellite has are left out."""
    evidence = summary.evidence
    heads = "Satellite", "Epochs", "Elevation (°)", "C/N0 (dB-Hz)", "Carrier (mm)", "Code (m)", "Slips"
    rows = []
    for number in np.flatnonzero(evidence.seen).tolist():
        elevation_deg, cn0_dbhz, carrier_m, code_m = history.satellites.means(number)
        means = map(signed, (elevation_deg, cn0_dbhz, 1000 * carrier_m, code_m), (0, 0, 1, 2))
        rows.append((satellite_name(number), str(evidence.seen[number]), *means, str(evidence.slips[number])))
    kept = [k for k in range(len(heads)) if any(row[k] for row in rows)]
    return Table([heads[k] for k in kept], [[row[k] for k in kept] for row in rows])


def episodes(history: History) -> Table:
    """Slips, exclusions and alerts, in order of time."""
    found = sorted(
        (
            episode.first_ns,
            episode.last_ns,
            episode.epochs,
            kind,
            Reason(episode.subject).text if kind == "alert" else satellite_name(episode.subject),
        )
        for kind, listed in history.episodes.items()
        for episode in listed
    )
    rows = [
        (describe(first), describe(last) if count > 1 else "", count, *what)
        for first, last, count, *what in found
    ]
    return Table(("From", "To", "Epochs", "What", "Satellite or reason"), rows)


def marks(events: np.ndarray) -> Table:
    """The first `EVENT` records."""
    events, rows = events[:MOST_MARKS], []
    for event, placed in zip(events, has_level(events), strict=True):
        levels_m = round_up(np.array([event["vpl_m"], event["hpl_m"]]), 3)
        values = [signed(value_m, 3) if placed else "" for value_m in (*event["enu_m"], *levels_m)]
        verdict = Reason(event["reason"]).text or "yes"
        rows.append((str(event["event"]), describe(int(event["time_ns"])), *values, verdict))
    return Table(("Mark", "Time", "East (m)", "North (m)", "Up (m)", "VPL (m)", "HPL (m)", "Available"), rows)


def settings(summary: Summary) -> list[Table]:
    """The settings in force, and the error model."""
    given = summary.settings
    chosen = {name: value for name, value in dataclasses.asdict(given).items() if name != "model"}
    chosen |= {"fault_prior": given.satellite_fault_prior, "exclude": ", ".join(given.exclude)}
    if given.base_position_m is not None and not summary.evidence.base_surveyed:
        chosen["base_position_m"] = f"not used: {given.base_position_m} was rejected"
    return [
        Table((heading, "Value"), [(name, _value(value)) for name, value in values.items()])
        for heading, values in (("Setting", chosen), ("Error model", dataclasses.asdict(given.error_model)))
    ]


def _value(value: object) -> str:
    if value is None or value in (math.inf, ""):
        return "none"
    return f"{value:g}" if isinstance(value, float) else str(value)
