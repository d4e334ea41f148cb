"""Opening inputs, in one pass: `sources` names them, `dating` dates them, `recordings` and `orbits` open
them, and `overlap` checks that they go together. No step calls an earlier one again.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from srgps.errors import InputError, log
from srgps.gnss.navigation import Navigation
from srgps.inputs.dating import date_gnss_sdr
from srgps.inputs.orbits import read_ephemerides
from srgps.inputs.overlap import check_ephemerides, first_shared_epochs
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
    """One receiver's epochs from `start_ns` to `end_ns`. `conf` and `week` are for GNSS-SDR's formats."""
    items = items_of(source)
    return join_recordings(items, "a recording", start_ns, end_ns, conf, date_gnss_sdr(items, conf, week))


def read_navigation(sources: Any, near_ns: int | None = None) -> np.ndarray:
    """The `EPHEMERIS` records of all the sources. `near_ns` settles dates known modulo 1024 weeks."""
    return read_ephemerides(items_of(sources), near_ns)


def open_inputs(
    rover: Any,
    base: Any,
    nav: Any,
    start_ns: int | None = None,
    end_ns: int | None = None,
    conf: Any = None,
    week: int | None = None,
    date: Any = None,
) -> tuple[Recording, Recording, Navigation]:
    """Both receivers and their ephemerides, once it is clear that they can give a solution."""
    rover_items, base_items, nav_items = items_of(rover), items_of(base), items_of(nav)
    sdr_ns = date_gnss_sdr(rover_items + base_items + nav_items, conf, week)
    recordings = (
        join_recordings(rover_items, "the rover", start_ns, end_ns, conf, sdr_ns),
        join_recordings(base_items, "the base", start_ns, end_ns, conf, sdr_ns),
    )
    for one in files_among(rover_items):
        if any(one.path.samefile(other.path) for other in files_among(base_items)):
            log.warning("%s is given as both rover and base, so the baseline is zero.", one.path)
    if not nav_items:
        raise InputError(
            "no navigation data was given. After the rover and the base, name a RINEX navigation file, an "
            "SP3 file or GNSS-SDR's ephemerides for that day."
        )
    near_ns = int(first_epochs(recordings[0])["time_ns"][0])
    ephemerides = read_ephemerides(nav_items, near_ns)
    samples = first_shared_epochs(*recordings)
    if not isinstance(nav, Navigation):  # A caller may still be filling one of those.
        names = ", ".join(str(item.path) for item in files_among(nav_items)[:3]) or "the navigation data"
        check_ephemerides(recordings[0], samples[0], ephemerides, names)
    return *recordings, nav if isinstance(nav, Navigation) else Navigation(ephemerides)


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
    sdr_ns, recordings = date_gnss_sdr(everything, conf, week), []
    for group in groups:
        if measured := [item for item in files_among(group) if holds_measurements(item)]:
            recordings.append(join_recordings(measured, "one recording", start_ns, end_ns, conf, sdr_ns))
    near_ns = int(first_epochs(recordings[0])["time_ns"][0]) if recordings else sdr_ns
    others = [item for item in everything if not holds_measurements(item)]
    return recordings, [(str(item.path), read_ephemerides([item], near_ns)) for item in others]
