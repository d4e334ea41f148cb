"""A date for the inputs that hold no full week."""

from typing import Any

import numpy as np

from srgps.formats.rinex.observations import ObservationFile
from srgps.inputs import kinds
from srgps.inputs.kinds import gnss_sdr_kinds
from srgps.inputs.orbits import read_ephemerides
from srgps.inputs.sources import files_among
from srgps.recording import first_epochs


def date_gnss_sdr(items: list[Any], conf: Any, week: int | None) -> int | None:
    """A time near GNSS-SDR's files, which have no full week. Any dated input serves."""
    undated = [item for item in files_among(items) if item.from_gnss_sdr]
    if not undated:
        return None
    near_ns = None
    for item in files_among(items):
        if near_ns is None and item.kind == kinds.RINEX_OBSERVATIONS:
            near_ns = int(first_epochs(ObservationFile(item.path))["time_ns"][0])
        elif near_ns is None and item.kind in (kinds.RINEX_NAVIGATION, kinds.SP3):
            times_ns = read_ephemerides([item], None)["toe_ns"]
            near_ns = int(np.median(times_ns)) if len(times_ns) else None
    return gnss_sdr_kinds().date_inputs(undated, near_ns=near_ns, conf=conf, week=week)
