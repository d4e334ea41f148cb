"""Which two signals of each satellite to use."""

import itertools
import re
from dataclasses import dataclass

import numpy as np

from srgps.compiled import kernel
from srgps.errors import InputError
from srgps.gnss.signals import FREQUENCY_HZ, SATELLITE_SLOTS, SYSTEMS
from srgps.records import MAX_CHANNELS, Epoch

# The columns of a table of choices: the satellite, then a channel for each of the two bands.
SATELLITE, CODE, PHASE = 0, 1, 3

SAMPLE_EPOCHS = 60  # How many of each receiver's first epochs `negotiate` is shown.

_USUAL_PAIRS = (((1, 2), (1, 5)), ((1, 5), (1, 7)), ((1, 2), (1, 5)), ((2, 6), (2, 7), (1, 5)))
_MIN_SPACING_HZ = 40e6
_MAX_PAIRS = 15
_ATTRIBUTES = "CWPYQLXSIDBZAMNE"  # Best first. GPS L2 is the exception: every satellite sends W.
_CODES = 128


@dataclass(frozen=True, eq=False)
class SignalPlan:
    """One receiver's order of preference. A satellite uses the best that it has at each epoch."""

    pairs: np.ndarray  # (system, choice, 2) band digits, higher frequency first; zeros end the list.
    ranks: np.ndarray  # (code or phase, system, band, attribute); the lowest wins.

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
        return cls(pairs, ranks)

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
    alike = (seen[0] & seen[1]).any(axis=2)
    plans = SignalPlan.default(), SignalPlan.default()
    for plan, own in zip(plans, seen, strict=True):
        for system, pairs in enumerate(plan.pairs):
            reach = (shared[system][:, pairs[:, 0]] & shared[system][:, pairs[:, 1]]).sum(axis=0)
            pairs[:] = pairs[np.argsort(-reach, kind="stable")]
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
def choose_signals(epoch: Epoch, pairs: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """A table with a row for each satellite that has code and phase on a pair of bands, in their order."""
    count = min(max(epoch["count"], 0), MAX_CHANNELS)
    row_of = np.full(SATELLITE_SLOTS, -1, np.int16)
    best = np.full((count, 2, 10), -1, np.int16)
    rows = 0
    for channel in range(count):
        satellite, band = epoch["satellite"][channel], epoch["band"][channel]
        if not (0 < satellite < SATELLITE_SLOTS and 0 < band < 10):
            continue
        if row_of[satellite] < 0:
            row_of[satellite] = rows
            rows += 1
        for kind in range(2):
            value = epoch["phase_cycles"][channel] if kind else epoch["code_m"][channel]
            rival, system = best[row_of[satellite], kind, band], satellite // 100
            if 0 < abs(value) < 1e12 and (
                rival < 0
                or ranks[kind, system, band, epoch["attribute"][channel] % _CODES]
                < ranks[kind, system, band, epoch["attribute"][rival] % _CODES]
            ):
                best[row_of[satellite], kind, band] = channel

    choices, chosen = np.empty((rows, 5), np.int64), 0
    for satellite in range(SATELLITE_SLOTS):
        row = row_of[satellite]
        for pair in range(_MAX_PAIRS if row >= 0 else 0):
            complete = True
            for lane in range(2):
                band = pairs[satellite // 100, pair, lane]
                choices[chosen, CODE + lane] = best[row, 0, band]
                choices[chosen, PHASE + lane] = best[row, 1, band]
                complete = complete and best[row, 0, band] >= 0 and best[row, 1, band] >= 0
            if complete:
                choices[chosen, SATELLITE] = satellite
                chosen += 1
                break
    return choices[:chosen]
