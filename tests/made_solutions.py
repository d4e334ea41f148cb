"""`SOLUTION` records made to order, for tests of what comes after the stages."""

from datetime import datetime

import numpy as np

from srgps.gnss.frames import local_axes, to_ecef
from srgps.gnss.time import SECOND_NS, from_datetime
from srgps.records import NEW_ARC, SOLUTION, Reason, Status

START_NS = from_datetime(datetime(2024, 6, 24, 8, 20))
LATITUDE_DEG, LONGITUDE_DEG, HEIGHT_M = -33.5, -70.25, 500.0
AXES = local_axes(*np.radians([LATITUDE_DEG, LONGITUDE_DEG]))
ENU_M = np.array([30.0, 40.0, 5.0])
BASELINE_M = ENU_M @ AXES


def made(count, start_ns=START_NS, step_s=1.0, noise_m=0.003):
    """Fixed and available epochs with six satellites, around `BASELINE_M` from a surveyed base."""
    random = np.random.default_rng(7)
    records = np.zeros(count, SOLUTION)
    records["time_ns"] = start_ns + np.arange(count) * round(step_s * SECOND_NS)
    records["base_m"] = to_ecef(*np.radians([LATITUDE_DEG, LONGITUDE_DEG]), HEIGHT_M)
    records["enu_m"] = ENU_M + random.normal(0, noise_m, (count, 3))
    records["baseline_m"] = records["enu_m"] @ AXES
    records["sigma_enu_m"] = 0.0039, 0.0059, 0.0099
    records["covariance_m2"] = AXES.T @ np.diag([0.0039, 0.0059, 0.0099]) ** 2 @ AXES
    records["vpl_m"], records["hpl_m"] = random.uniform(0.04, 0.08, (2, count))
    records["p_incorrect_fix"] = 10 ** random.uniform(-30, -8, count)
    records["count"] = records["n_satellites"] = 6
    records["n_ambiguities"] = records["n_fixed"] = 10
    records["satellite"][:, :6] = 3, 7, 11, 14, 22, 30
    records["azimuth_rad"][:, :6] = np.arange(6)
    records["elevation_rad"][:, :6] = np.radians([80, 60, 45, 30, 20, 15])
    records["widelane_cycles"][:, 1:6] = np.arange(5) + random.normal(0, 0.05, (count, 5))
    records["widelane_sigma_cycles"][:, 1:6] = 0.08
    records["events"][:1, :6] = NEW_ARC
    records["status"], records["widening"] = Status.FIXED, 1
    records["available"] = records["base_surveyed"] = True
    return records


def banked(records, shares=(0.4, 0.2, 0.2, 0.2, 0, 0), fault_share=0.1, scales=(1, 1, 1)):
    """Add what `sequential` tells: both levels, their split by `Source`, its model, and residuals."""
    records["banked"], records["variance_shares"], records["scales"] = True, shares, scales
    for level in ("vpl", "hpl"):
        records[f"{level}_fault_free_m"] = records[f"{level}_m"] * np.sqrt(1 - fault_share)
    records["cn0_dbhz"][:, :6] = 50, 48, 45, 42, 38, 33
    signs = (-1) ** np.arange(len(records))[:, None]
    records["phase_residual_m"][:, :6] = signs * 0.001 * np.arange(1, 7)
    records["code_residual_m"][:, :6] = signs * 0.1 * np.arange(1, 7)
    return records


def spoil(records, rows, status, reason):
    """Make these rows unavailable, as the protection stage would."""
    records["status"][rows], records["reason"][rows], records["available"][rows] = status, reason, False
    records["vpl_m"][rows] = records["hpl_m"][rows] = 2.5 if status > Status.ALERT else np.nan
    if status == Status.NONE:
        for field in ("baseline_m", "enu_m", "sigma_enu_m"):
            records[field][rows] = np.nan
    return records


def mixed(count=6):
    """In turn: fixed, partial, float above the limit, fixed above the limit, alert, none."""
    records = made(count)
    records["status"][1::6], records["n_fixed"][1::6] = Status.PARTIAL, 7
    records["n_fixed"][2::6] = records["p_incorrect_fix"][2::6] = 0
    spoil(records, slice(2, None, 6), Status.FLOAT, Reason.AMBIGUITIES_NOT_FIXED)
    spoil(records, slice(3, None, 6), Status.FIXED, Reason.VPL_ABOVE_LIMIT)
    spoil(records, slice(4, None, 6), Status.ALERT, Reason.FIXED_RESIDUALS)
    return spoil(records, slice(5, None, 6), Status.NONE, Reason.TOO_FEW_SATELLITES)


def feed(sink, records, size=256):
    """Write records in batches of this size, after an empty one."""
    sink.write(records[:0])
    for start in range(0, len(records), size):
        sink.write(records[start : start + size])
    return sink
