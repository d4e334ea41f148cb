"""A survey of one recording in flat memory: rate, gaps, signals, and each satellite's slips and multipath.

It needs no ephemerides. Multipath is the scatter of code minus carrier, freed of the ionosphere, about its
mean over each arc (Estey and Meertens 1999).
"""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from srgps.compiled import kernel
from srgps.gnss.combinations import ionosphere_ratio, wavelength_m, widelane_code_gains
from srgps.gnss.constants import LIGHT_M_S
from srgps.gnss.signals import GLONASS, SATELLITE_SLOTS, SYSTEMS, UNKNOWN_CHANNEL
from srgps.gnss.time import MILLISECOND_NS, SECOND_NS
from srgps.recording import Recording, logbook_of
from srgps.records import HALF_CYCLE, LOST_LOCK, MAX_CHANNELS, UNFIXABLE, Epoch, for_kernel
from srgps.stages.observables.arcs import IONOSPHERE_M_S, MAX_GAP_S
from srgps.stages.observables.signal_choice import CODE, PHASE, SATELLITE, SignalPlan, choose_lanes

_BATCH = 256
_MILLISECOND_M = LIGHT_M_S / 1000
# A slip is a jump of one carrier against the other, or a lasting one of the widelane against the code.
_JUMP_M = 0.045
_WIDELANE_CYCLES, _WIDELANE_SIGMAS, _SETTLED_EPOCHS = 1.0, 5.0, 10
_CODE_JUMP_M = 50.0

#: What was seen of one satellite, on the first two signals that `solve` would choose. It may have one only.
TALLY = np.dtype(
    [
        ("epochs", "i8"),  # With code and carrier on the first.
        ("arcs", "i8"),
        ("freedom", "i8"),  # Epochs with both signals that are not the first of an arc.
        ("flagged", "i8"),  # Slips that the receiver flagged...
        ("found", "i8"),  # ... and those that it did not.
        ("doubtful", "i8"),  # Epochs at which a carrier may be off by half a cycle.
        ("cn0_sum", "f8", 2),
        ("cn0_count", "i8", 2),
        ("squares", "f8", 2),  # Of multipath, about each arc's mean.
        ("signals", "u1", (2, 3)),  # Band, code attribute and carrier attribute, as last seen.
        # The arc in progress. Its three series are the two multipath combinations and the widelane.
        ("last_epoch", "i8"),
        ("length", "i8"),
        ("difference_m", "f8"),
        ("mean", "f8", 3),
        ("widelane_squares", "f8"),
        ("strayed", "?"),
    ],
    align=True,
)


class Survey:
    """What a recording holds. `plan` says which signals to judge each satellite by."""

    def __init__(
        self, recording: Recording, plan: SignalPlan, progress: Callable[[float], object] | None = None
    ) -> None:
        self.name, self.sdr = recording.name, recording.sdr
        self.antennas: set[str] = set()
        self.tallies = np.zeros(SATELLITE_SLOTS, TALLY)
        #: How many measurements there are of (code or carrier, satellite, band, attribute).
        self.counts = np.zeros((2, SATELLITE_SLOTS, 10, 128), np.int64)
        self.logbook, channels = logbook_of(recording), np.full(SATELLITE_SLOTS, UNKNOWN_CHANNEL)
        times_ns, usable, last_ns, done = [], [], 0, 0
        for batch in recording.batches(_BATCH):
            batch = for_kernel(batch)
            marks = np.zeros((len(batch), SATELLITE_SLOTS), bool)
            for slot, channel in self.logbook.glonass_channels.items():
                channels[100 * GLONASS + slot] = channel
            _tally(
                batch,
                done,
                last_ns,
                (plan.pairs, plan.ranks, plan.bands),
                channels,
                self.tallies,
                self.counts,
                marks,
            )
            last_ns, done = int(batch["time_ns"][-1]), done + len(batch)
            times_ns.append(batch["time_ns"].copy())
            usable.append(np.packbits(marks, axis=1))
            self.antennas |= {
                bytes(name).strip(b"\0 ").decode("latin-1") for name in batch["antenna"][[0, -1]]
            }
            if progress:
                progress(recording.progress)
        self.antennas -= {""}
        self.times_ns = np.concatenate(times_ns)
        #: For each epoch, a bit for each satellite that has code and carrier.
        self.usable = np.concatenate(usable)

    @property
    def interval_s(self) -> float:
        """The commonest time between epochs; NaN for a single epoch."""
        steps_ms, counts = np.unique(np.rint(np.diff(self.times_ns) / MILLISECOND_NS), return_counts=True)
        return float(steps_ms[counts.argmax()]) / 1000 if len(counts) else math.nan

    def gaps(self) -> list[tuple[float, int]]:
        """The length of each break in the epochs and the time before it, longest first."""
        steps_s = np.diff(self.times_ns) / SECOND_NS
        places = np.flatnonzero(steps_s > 1.5 * self.interval_s)
        return sorted(
            zip(steps_s[places].tolist(), self.times_ns[places].tolist(), strict=True), reverse=True
        )

    def signals(self, system: int) -> dict[str, set[int]]:
        """The satellites of a system that have each signal's carrier, such as `2W`."""
        found: dict[str, set[int]] = {}
        for band, attribute, prn in np.argwhere(
            self.counts[1, 100 * system : 100 * system + 100].transpose(1, 2, 0)
        ):
            found.setdefault(f"{band}{chr(attribute)}", set()).add(100 * system + int(prn))
        return found

    def chosen(self, satellite: int) -> str:
        """A satellite's first two signals, such as `1C 2W`. A code unlike its carrier follows a slash."""
        return " ".join(
            f"{band}{chr(carrier)}" + ("" if code == carrier else f"/{chr(code)}")
            for band, code, carrier in self.tallies["signals"][satellite]
            if band
        )

    def usual_signals(self) -> dict[int, str]:
        """For each system, the two signals that most of its satellites have."""
        seen = [Counter[str]() for _ in SYSTEMS]
        for satellite in np.flatnonzero(self.tallies["epochs"]):
            seen[satellite // 100][self.chosen(satellite)] += 1
        return {system: found.most_common(1)[0][0] for system, found in enumerate(seen) if found}


def multipath_m(tallies: np.ndarray) -> np.ndarray:
    """The RMS multipath on each band (..., 2); NaN where no arc has two epochs on two bands."""
    freedom = np.asarray(tallies["freedom"], float)[..., None]
    return np.sqrt(tallies["squares"] / np.where(freedom > 0, freedom, np.nan))


def mean_cn0_dbhz(tallies: np.ndarray) -> np.ndarray:
    """The mean C/N0 on each band (..., 2); NaN where it is not given."""
    return tallies["cn0_sum"] / np.where(tallies["cn0_count"] > 0, tallies["cn0_count"], np.nan)


@kernel
def _series(epoch: Epoch, choice: np.ndarray, channel: int, mean_m: float, values: np.ndarray) -> float:
    """Fill in both multipath combinations and the widelane. Returns one carrier minus the other.

    All are NaN for a GLONASS satellite whose channel is not known.
    """
    first, second = choice[PHASE], choice[PHASE + 1]
    first_m = wavelength_m(choice[SATELLITE], epoch["band"][first], channel)
    second_m = wavelength_m(choice[SATELLITE], epoch["band"][second], channel)
    cycles = epoch["phase_cycles"][first], epoch["phase_cycles"][second]
    difference_m, beta = cycles[0] * first_m - cycles[1] * second_m, ionosphere_ratio(first_m, second_m)
    delay_m = difference_m / (beta - 1)
    values[0] = epoch["code_m"][choice[CODE]] - cycles[0] * first_m - 2 * delay_m
    step_m = np.rint((values[0] - mean_m) / _MILLISECOND_M) * _MILLISECOND_M  # A clock step in code alone.
    codes_m = epoch["code_m"][choice[CODE]] - step_m, epoch["code_m"][choice[CODE + 1]] - step_m
    values[0] -= step_m
    values[1] = codes_m[1] - cycles[1] * second_m - 2 * beta * delay_m
    gains = widelane_code_gains(first_m, second_m)
    values[2] = cycles[0] - cycles[1] - gains[0] * codes_m[0] - gains[1] * codes_m[1]
    return difference_m


@kernel
def _tally(
    epochs: np.ndarray,
    done: int,
    last_ns: int,
    plan: tuple[np.ndarray, np.ndarray, np.ndarray],
    channels: np.ndarray,
    tallies: np.ndarray,
    counts: np.ndarray,
    marks: np.ndarray,
) -> None:
    values, wanted = np.empty(3), np.ones(SATELLITE_SLOTS, np.bool_)
    for row, epoch in enumerate(epochs):
        elapsed_s, last_ns = (epoch["time_ns"] - last_ns) * 1e-9, epoch["time_ns"]
        for channel in range(min(epoch["count"], MAX_CHANNELS)):
            place = epoch["satellite"][channel], epoch["band"][channel], epoch["attribute"][channel] % 128
            counts[0, place[0], place[1], place[2]] += math.isfinite(epoch["code_m"][channel])
            counts[1, place[0], place[1], place[2]] += math.isfinite(epoch["phase_cycles"][channel])
        for choice in choose_lanes(epoch, plan, wanted, 0.0)[0]:
            if choice[PHASE] < 0:
                continue
            tally, flags, both = tallies[choice[SATELLITE]], 0, choice[PHASE + 1] >= 0
            unbroken = (
                tally["epochs"] > 0 and tally["last_epoch"] == done + row - 1 and elapsed_s <= MAX_GAP_S
            )
            if not both:  # An arc on two bands ends when the second is lost.
                unbroken, tally["length"] = unbroken and not tally["length"], 0
            for lane in range(1 + both):
                code, phase = choice[CODE + lane], choice[PHASE + lane]
                flags |= epoch["flags"][phase]
                for part, value in enumerate(
                    (epoch["band"][phase], epoch["attribute"][code], epoch["attribute"][phase])
                ):
                    unbroken = unbroken and tally["signals"][lane, part] == value
                    tally["signals"][lane, part] = value
                if math.isfinite(epoch["cn0_dbhz"][phase]):
                    tally["cn0_sum"][lane] += epoch["cn0_dbhz"][phase]
                    tally["cn0_count"][lane] += 1
            difference_m = math.nan
            if both:
                difference_m = _series(epoch, choice, channels[choice[SATELLITE]], tally["mean"][0], values)
            measured = math.isfinite(difference_m)
            sigma = math.sqrt(tally["widelane_squares"] / max(tally["length"] - 1, 1))
            strayed = abs(values[2] - tally["mean"][2]) > max(_WIDELANE_CYCLES, _WIDELANE_SIGMAS * sigma)
            strayed = strayed and tally["length"] >= _SETTLED_EPOCHS
            jumped = abs(difference_m - tally["difference_m"]) > _JUMP_M + IONOSPHERE_M_S * elapsed_s
            jumped = (
                jumped or (strayed and tally["strayed"]) or abs(values[0] - tally["mean"][0]) > _CODE_JUMP_M
            )
            jumped, strayed = jumped and measured and tally["length"] > 0, strayed and measured
            flagged = flags & LOST_LOCK != 0
            tally["flagged"] += unbroken and flagged
            tally["found"] += unbroken and jumped and not flagged
            if flagged or jumped or not unbroken:
                tally["arcs"] += 1
                tally["length"], tally["widelane_squares"], strayed = 0, 0.0, False
            tally["epochs"] += 1
            tally["doubtful"] += flags & (UNFIXABLE | HALF_CYCLE) != 0
            tally["last_epoch"], tally["difference_m"], tally["strayed"] = done + row, difference_m, strayed
            marks[row, choice[SATELLITE]] = True
            if strayed or not measured:  # A stray waits for the next epoch.
                continue
            tally["freedom"] += tally["length"] > 0
            tally["length"] += 1
            for series in range(3):  # Welford's update.
                miss = values[series] - tally["mean"][series] if tally["length"] > 1 else 0.0
                tally["mean"][series] = values[series] - miss + miss / tally["length"]
                square = miss * (values[series] - tally["mean"][series])
                if series < 2:
                    tally["squares"][series] += square
                else:
                    tally["widelane_squares"] += square
