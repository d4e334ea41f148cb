"""For how long a receiver has tracked each carrier without a break, by its own account."""

import numpy as np

from srgps.compiled import kernel
from srgps.records import LANES, LOST_LOCK, MAX_CHANNELS, UNFIXABLE, Epoch, Observed
from srgps.stages.observables.arcs import MAX_GAP_S, Track

#: What is remembered of one band of one satellite.
LOCKS = np.dtype([("seen_ns", "i8"), ("lock_ns", "i8"), ("kind", "i8")], align=True)


@kernel
def continue_locks(track: Track, locks: np.ndarray, observed: Observed) -> None:
    """Fill `lock_ns`, before `track` moves on to this epoch. `locks` is indexed by satellite and band."""
    recent = 0 < (observed["time_ns"] - track["time_ns"]) * 1e-9 <= MAX_GAP_S
    for i in range(observed["tracked"]):
        for lane in range(LANES):
            if not np.isfinite(observed["phase_m"][i, lane]):
                continue
            lock, flags = (
                locks[observed["satellite"][i], observed["band"][i, lane]],
                observed["flags"][i, lane],
            )
            kind = 256 * observed["phase_attribute"][i, lane] + (flags & UNFIXABLE)
            if (
                not recent
                or flags & LOST_LOCK
                or lock["seen_ns"] != track["solved_ns"]
                or lock["kind"] != kind
            ):
                lock["lock_ns"] = observed["time_ns"]
            lock["seen_ns"], lock["kind"], observed["lock_ns"][i, lane] = (
                track["tag_ns"],
                kind,
                lock["lock_ns"],
            )


@kernel
def remember_lost_locks(epoch: Epoch, track: Track, locks: np.ndarray) -> None:
    """Keep the flags of an epoch that gave no position."""
    for channel in range(min(epoch["count"], MAX_CHANNELS)):
        satellite = epoch["satellite"][channel]
        if epoch["flags"][channel] & LOST_LOCK and 0 < satellite < len(locks):
            track["seen_ns"][satellite] = locks[satellite, epoch["band"][channel] % 10]["seen_ns"] = 0
