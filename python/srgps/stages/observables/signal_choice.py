"""Which signals of each satellite to use."""

import itertools
import re
from dataclasses import dataclass

import numpy as np

from srgps.compiled import kernel
from srgps.errors import InputError
from srgps.gnss.signals import FREQUENCY_HZ, SATELLITE_SLOTS, SYSTEMS
from srgps.records import LANES, MAX_CHANNELS, Epoch

# The columns of a table of choices: the satellite, then each lane's channels, or -1.
SATELLITE, CODE, PHASE, _COLUMNS = 0, 1, 1 + LANES, 1 + 2 * LANES

SAMPLE_EPOCHS = 60  # How many of each receiver's first epochs `negotiate` is shown.

_USUAL_PAIRS = (((1, 2), (1, 5)), ((1, 5), (1, 7)), ((1, 2), (1, 5)), ((2, 6), (2, 7), (1, 5)))
_USUAL_BANDS = ((1, 2, 5), (1, 5, 7, 6, 8), (1, 2, 5, 6), (2, 6, 7, 1, 5, 8), (1, 2, 3, 4, 6))
SEMICODELESS = ord("W")  # Such tracking reports a low C/N0 that says little: the first band steers its loops.
_MIN_SPACING_HZ = 40e6
_MAX_PAIRS = 15
_ATTRIBUTES = "CWPYQLXSIDBZAMNE"  # Best first. GPS L2 is the exception: every satellite sends W.
_CODES = 128


@dataclass(frozen=True, eq=False)
class SignalPlan:
    """One receiver's order of preference. A satellite uses the best that it has at each epoch."""

    pairs: np.ndarray  # (system, choice, 2) band digits, higher frequency first; zeros end the list.
    ranks: np.ndarray  # (code or phase, system, band, attribute); the lowest wins.
    bands: np.ndarray  # (system, choice) band digits, for the lanes that no pair fills; zeros end the list.

    @classmethod
    def default(cls) -> "SignalPlan":
        """The plan for a receiver that knows nothing of the other one."""
        pairs = np.zeros((len(SYSTEMS), _MAX_PAIRS, 2), np.int64)
        for system, frequency_hz in enumerate(FREQUENCY_HZ[: len(_USUAL_PAIRS)]):
            possible = [
                pair
                for pair in itertools.permutations(range(10), 2)
                if frequency_hz[pair[0]] - frequency_hz[pair[1]] > _MIN_SPACING_HZ
            ]
            order = list(dict.fromkeys([*_USUAL_PAIRS[system], *possible]))
            pairs[system, : len(order)] = order
        ranks = np.full((2, len(SYSTEMS), 10, _CODES), len(_ATTRIBUTES) + 1, np.int64)
        ranks[..., [ord(letter) for letter in _ATTRIBUTES]] = np.arange(1, len(_ATTRIBUTES) + 1)
        ranks[:, 0, 2, ord("W")] = 0
        return cls(pairs, ranks, np.array([np.pad(order, (0, 10 - len(order))) for order in _USUAL_BANDS]))

    @classmethod
    def parse(cls, text: str) -> "SignalPlan":
        """The default plan with some pairs put first, given as in `G1C2L E1C7Q`."""
        plan = cls.default()
        for word in reversed(text.replace(",", " ").upper().split()):
            match = re.fullmatch(rf"([{SYSTEMS}])([0-9])([A-Z])([0-9])([A-Z])", word)
            system = SYSTEMS.index(match[1]) if match else 0
            wanted = (plan.pairs[system] == (int(match[2]), int(match[4]))).all(axis=1) if match else []
            if not match or match[2] == "0" or not any(wanted):
                raise InputError(
                    f"{word!r} is not a pair of signals. Write a system letter from {SYSTEMS} and two RINEX "
                    "signals, the higher frequency first, as in G1C2W."
                )
            plan.pairs[system] = plan.pairs[system][np.argsort(~np.asarray(wanted), kind="stable")]
            for band, attribute in (match.group(2, 3), match.group(4, 5)):
                plan.ranks[:, system, int(band), ord(attribute)] = plan.ranks.min() - 1
        return plan


def negotiate(rover_epochs: np.ndarray, base_epochs: np.ndarray) -> tuple[SignalPlan, SignalPlan]:
    """Plans that favour what most satellites give at both receivers, from a sample of each one's epochs."""
    seen = [_signals_seen(epochs) for epochs in (rover_epochs, base_epochs)]
    bands = [each.any(axis=4).all(axis=0) for each in seen]  # (system, prn, band)
    # The samples may be hours apart: a satellite that one did not see is taken to be like those that it did.
    likely = [
        np.where(each.any(axis=2, keepdims=True), each, each.any(axis=1, keepdims=True)) for each in bands
    ]
    shared = likely[0] & likely[1] & (bands[0] | bands[1])
    coded = np.minimum(*(each[0].any(axis=3).sum(axis=1) for each in seen))  # (system, band)
    alike = (seen[0] & seen[1]).any(axis=2)
    plans = SignalPlan.default(), SignalPlan.default()
    for plan, own in zip(plans, seen, strict=True):
        for system, pairs in enumerate(plan.pairs):
            reach = (shared[system][:, pairs[:, 0]] & shared[system][:, pairs[:, 1]]).sum(axis=0)
            pairs[:] = pairs[np.argsort(-reach, kind="stable")]
            order = plan.bands[system]
            order[:] = order[np.argsort(-coded[system][order], kind="stable")]
        reach = (own & shared[..., None]).sum(axis=2)
        plan.ranks[:] -= _CODES * (2 * reach + 3 * alike)  # A like signal is worth one satellite, not two.
    return plans


def _signals_seen(epochs: np.ndarray) -> np.ndarray:
    """True at (code or phase, system, prn, band, attribute) for each measurement in the epochs."""
    seen = np.zeros((2, SATELLITE_SLOTS, 10, _CODES), bool)
    used = np.arange(MAX_CHANNELS) < epochs["count"][:, None]
    for kind, field in enumerate(("code_m", "phase_cycles")):
        present = used & np.isfinite(epochs[field])
        seen[kind, epochs["satellite"][present], epochs["band"][present], epochs["attribute"][present]] = True
    return seen.reshape(2, len(SYSTEMS), 100, 10, _CODES)


@kernel
def _best_channels(
    epoch: Epoch, ranks: np.ndarray, wanted: np.ndarray, least_dbhz: float
) -> tuple[np.ndarray, np.ndarray]:
    """The satellites in order, and the best channel (satellite, code or phase, band) of each, or -1."""
    count = min(max(epoch["count"], 0), MAX_CHANNELS)
    row_of, satellites, rows = np.full(SATELLITE_SLOTS, -1, np.int16), np.empty(count, np.int16), 0
    for channel in range(count):
        satellite = epoch["satellite"][channel]
        if 0 < satellite < SATELLITE_SLOTS and wanted[satellite] and row_of[satellite] < 0:
            row_of[satellite], at = 0, rows
            while at and satellites[at - 1] > satellite:
                satellites[at], at = satellites[at - 1], at - 1
            satellites[at], rows = satellite, rows + 1
    for row in range(rows):
        row_of[satellites[row]] = row
    best = np.full((rows, 2, 10), -1, np.int16)
    for channel in range(count):
        satellite, band = epoch["satellite"][channel], epoch["band"][channel]
        attribute = epoch["attribute"][channel] % _CODES
        if not (0 < satellite < SATELLITE_SLOTS and wanted[satellite] and 0 < band < 10):
            continue
        if 0 < epoch["cn0_dbhz"][channel] < least_dbhz and attribute != SEMICODELESS:
            continue
        for kind in range(2):
            value = epoch["phase_cycles"][channel] if kind else epoch["code_m"][channel]
            rival, system = best[row_of[satellite], kind, band], satellite // 100
            if 0 < abs(value) < 1e12 and (
                rival < 0
                or ranks[kind, system, band, attribute]
                < ranks[kind, system, band, epoch["attribute"][rival] % _CODES]
            ):
                best[row_of[satellite], kind, band] = channel
    return satellites[:rows], best


@kernel
def choose_lanes(
    epoch: Epoch, plan: tuple[np.ndarray, np.ndarray, np.ndarray], wanted: np.ndarray, least_dbhz: float
) -> tuple[np.ndarray, int]:
    """A table with a row for each `wanted` satellite that has a code, and how many of them have a pair.

    Those come first, with code and phase of the pair in lanes 0 and 1. `plan` holds a `SignalPlan`'s fields.
    """
    pairs, ranks, bands = plan
    satellites, best = _best_channels(epoch, ranks, wanted, least_dbhz)
    choices, chosen, paired = np.full((len(satellites), _COLUMNS), -1, np.int64), 0, 0
    for with_pair in (True, False):
        for row, satellite in enumerate(satellites):
            system, first, second, lanes = satellite // 100, 0, 0, 0
            for pair in range(_MAX_PAIRS):
                one, two = pairs[system, pair, 0], pairs[system, pair, 1]
                if min(best[row, 0, one], best[row, 1, one], best[row, 0, two], best[row, 1, two]) >= 0:
                    first, second = one, two
                    break
            if (first > 0) != with_pair:
                continue
            for place in range(-2, bands.shape[1]):
                band = first if place == -2 else second if place == -1 else bands[system, place]
                if lanes < LANES and best[row, 0, band] >= 0 and (place < 0 or band not in (first, second)):
                    choices[chosen, CODE + lanes] = best[row, 0, band]
                    choices[chosen, PHASE + lanes] = best[row, 1, band]
                    lanes += 1
            choices[chosen, SATELLITE] = satellite
            chosen += lanes > 0
            paired += with_pair
    return choices[:chosen], paired
