"""Opening inputs, in one pass: `sources` names them, `dating` dates them, `recordings` and `orbits` open
them, and `overlap` checks that they go together. No step calls an earlier one again.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from srgps.errors import InputError, log
from srgps.gnss.navigation import Navigation
from srgps.inputs.dating import date_inputs
from srgps.inputs.kinds import RECEIVER_LOG
from srgps.inputs.orbit_check import checked_navigation
from srgps.inputs.orbits import read_ephemerides
from srgps.inputs.overlap import first_shared_epochs
from srgps.inputs.recordings import holds_measurements, join_recordings
from srgps.inputs.sources import files_among, items_of
from srgps.recording import Recording, first_epochs


def open_recording(
    source: Any,
    start_ns: int | None = None,
    end_ns: int | None = None,
    conf: Any = None,
    week: int | None = None,
    date: Any = None,
) -> Recording:
    """One receiver's epochs from `start_ns` to `end_ns`.

    `conf` and `week` are for GNSS-SDR's formats, and `date` is for a log that does not tell its week.
    """
    items = items_of(source)
    dated = date_inputs(items, conf, week, date)
    return join_recordings(dated.measurements(items), "a recording", start_ns, end_ns, conf, dated.sdr_ns)


def read_navigation(sources: Any, near_ns: int | None = None) -> np.ndarray:
    """The `EPHEMERIS` records of all the sources. `near_ns` settles dates known modulo 1024 weeks."""
    items = items_of(sources)
    dated = date_inputs(
        [item for item in files_among(items) if item.kind == RECEIVER_LOG], None, None, None, near_ns
    )
    return read_ephemerides(dated.orbits(items), near_ns)


def open_inputs(
    rover: Any,
    base: Any,
    nav: Any,
    start_ns: int | None = None,
    end_ns: int | None = None,
    conf: Any = None,
    week: int | None = None,
    date: Any = None,
    bands: int = 2,
) -> tuple[Recording, Recording, Navigation]:
    """Both receivers and their ephemerides, once it is clear that they can be solved on `bands` bands."""
    rover_items, base_items, nav_items = items_of(rover), items_of(base), items_of(nav)
    dated = date_inputs(rover_items + base_items + nav_items, conf, week, date)
    own = [item for item in dated.logs if item not in files_among(nav_items)]
    orbits = dated.orbits(nav_items + own)
    recordings = (
        join_recordings(dated.measurements(rover_items), "the rover", start_ns, end_ns, conf, dated.sdr_ns),
        join_recordings(dated.measurements(base_items), "the base", start_ns, end_ns, conf, dated.sdr_ns),
    )
    for one in files_among(rover_items):
        if any(one.path.samefile(other.path) for other in files_among(base_items)):
            log.warning("%s is given as both rover and base, so the baseline is zero.", one.path)
    near_ns = int(first_epochs(recordings[0])["time_ns"][0])
    ephemerides = read_ephemerides(orbits, near_ns)
    if not nav_items and not len(ephemerides):
        raise InputError(
            f"no navigation data was given{', and the logs hold none' if own else ''}. After the rover and "
            "the base, name a RINEX navigation file, an SP3 file or GNSS-SDR's ephemerides for that day."
        )
    for each in dated.logs.values():
        each.learn_channels(ephemerides)
    samples = first_shared_epochs(*recordings, bands)
    if isinstance(nav, Navigation):  # A caller may still be filling one of those.
        if own:
            nav.add(ephemerides)
        return *recordings, nav
    names = ", ".join(str(item.path) for item in (files_among(nav_items) + own)[:3]) or "the navigation data"
    slow_to_read = any(item.from_gnss_sdr or item in dated.logs for item in files_among(rover_items))
    return *recordings, checked_navigation(ephemerides, names, recordings, samples, whole=not slow_to_read)


def open_each(
    sources: Sequence[Any],
    start_ns: int | None = None,
    end_ns: int | None = None,
    conf: Any = None,
    week: int | None = None,
    date: Any = None,
) -> tuple[list[Recording], list[tuple[str, np.ndarray]]]:
    """Files in any order: a recording for each source that has measurements, and the named ephemerides."""
    groups = [items_of(source) for source in sources]
    everything = files_among([item for group in groups for item in group])
    dated, recordings = date_inputs(everything, conf, week, date), []
    measuring = [
        item
        for item in everything
        if (dated.logs[item].has_measurements if item in dated.logs else holds_measurements(item))
    ]
    for group in groups:
        if measured := dated.measurements([item for item in files_among(group) if item in measuring]):
            recordings.append(
                join_recordings(measured, "one recording", start_ns, end_ns, conf, dated.sdr_ns)
            )
    for each in dated.logs.values():
        if not len(each.ephemerides):
            each.require_measurements()
    near_ns = int(first_epochs(recordings[0])["time_ns"][0]) if recordings else dated.sdr_ns
    others = [
        item
        for item in everything
        if item not in measuring or (item in dated.logs and len(dated.logs[item].ephemerides))
    ]
    return recordings, [(str(item.path), read_ephemerides(dated.orbits([item]), near_ns)) for item in others]
