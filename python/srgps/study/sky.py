"""A day of GPS satellites over one site: where each is, and how long it has been in view."""

import math
from typing import NamedTuple

import numpy as np

from srgps.compiled import kernel
from srgps.errors import InputError
from srgps.gnss.frames import local_axes, to_ecef
from srgps.gnss.orbits import geometric_range, satellite_state
from srgps.gnss.signals import GPS
from srgps.numerics.matrices import dot
from srgps.simulation.constellation import do229
from srgps.study.assumptions import Study

STEP_S = 60.0
EPOCHS = 1440
MAX_IN_VIEW = 20
_LEAD_EPOCHS = 600  # No GPS satellite stays in view for so long.


class Sky(NamedTuple):
    """The first `counts` entries of each epoch's row are its satellites, the longest in view first."""

    satellites: int  # In the whole constellation.
    counts: np.ndarray
    sight: np.ndarray  # Unit vectors (epoch, satellite, 3) in east, north and up.
    in_view_s: np.ndarray


def constellation_of(ephemerides: np.ndarray) -> np.ndarray:
    """One `EPHEMERIS` for each healthy GPS satellite: the one nearest the middle of them all."""
    gps = ephemerides[ephemerides["satellite"] // 100 == GPS]
    if len(gps):
        gps = gps[np.argsort(abs(gps["toe_ns"] - _middle_ns(gps)), kind="stable")]
        gps = gps[np.unique(gps["satellite"], return_index=True)[1]]
    return gps[gps["healthy"]]


def observe(study: Study, orbits: np.ndarray | None = None) -> Sky:
    """Every minute of the 24 hours from the orbits' own time. With none given, those of RTCA DO-229."""
    orbits = do229() if orbits is None else orbits
    latitude, longitude = math.radians(study.latitude_deg), math.radians(study.longitude_deg)
    seconds = np.arange(-_LEAD_EPOCHS, EPOCHS) * STEP_S
    sight = _sights(
        orbits,
        _middle_ns(orbits),
        seconds,
        to_ecef(latitude, longitude, 0.0),
        local_axes(latitude, longitude),
    )
    height = sight[..., 2] - math.sin(math.radians(study.mask_deg))
    visible = height >= 0
    epoch, satellite = np.nonzero(visible[1:] & ~visible[:-1])
    before, after = height[epoch, satellite], height[epoch + 1, satellite]
    rose_s = np.full(height.shape, seconds[0])
    rose_s[epoch + 1, satellite] = seconds[epoch] + STEP_S * before / (before - after)
    in_view_s = np.where(visible, seconds[:, None] - np.maximum.accumulate(rose_s), -1.0)[_LEAD_EPOCHS:]

    count = visible[_LEAD_EPOCHS:].sum(axis=1)
    if count.max() > MAX_IN_VIEW:
        raise InputError(
            f"{count.max()} satellites are in view at {study.site}, and the outages of at most {MAX_IN_VIEW} "
            "can be counted. Raise the mask, or give a smaller almanac."
        )
    order = np.argsort(-in_view_s, axis=1, kind="stable")[:, : count.max()]
    rows = np.arange(EPOCHS)[:, None]
    return Sky(len(orbits), count, sight[_LEAD_EPOCHS:][rows, order], in_view_s[rows, order])


def _middle_ns(orbits: np.ndarray) -> int:
    return int(np.sort(orbits["toe_ns"])[len(orbits) // 2])


@kernel
def _sights(
    orbits: np.ndarray, start_ns: int, seconds: np.ndarray, site_m: np.ndarray, axes: np.ndarray
) -> np.ndarray:
    local, satellite_m, sight = np.empty((len(seconds), len(orbits), 3)), np.empty(3), np.empty(3)
    for epoch in range(len(seconds)):
        for i in range(len(orbits)):
            satellite_state(orbits[i], start_ns, seconds[epoch], satellite_m)
            geometric_range(satellite_m, site_m, sight)
            for axis in range(3):
                local[epoch, i, axis] = dot(axes[axis], sight)
    return local
