"""Dropped samples: every satellite's code jumps by the same time between one look and the next."""

import itertools
from typing import NamedTuple

import numpy as np

from srgps.sdr.search import Look, Sighting
from srgps.sdr.survey import Band

_LOOKS, _SATELLITES = 12, 4
_LEAST_PERIODS = {1: 16, 2: 2, 5: 4}
_REACH_HZ, _HZ_PER_S, _MOST_REACH_HZ = (
    100.0,
    5.0,
    3000.0,
)  # How far a shift may have moved since the last look.
_JUMP_S = 0.15e-6  # Less than one sample at 5 MHz, and five times the error of a weak signal's delay.
_UNKNOWN_TUNING_HZ = 200.0  # A carrier's shift foretells its code's to within this.
_BIT_S = 0.02


class Drop(NamedTuple):
    """Samples are missing between two times."""

    after_s: float
    before_s: float
    samples: int  # How many, but for a multiple of `period_samples`, which cannot be seen.
    period_samples: int


def find_drops(band: Band) -> list[Drop]:
    """Follow the strongest satellites through a dozen looks that span the recording."""
    if not band.sightings:
        return []
    samples, signal = band.samples, band.sightings[0].signal
    strongest = sorted(
        (each for each in band.sightings if each.signal == signal), key=lambda each: -each.cn0_dbhz
    )
    latest = {each.prn: each for each in strongest[:_SATELLITES]}
    periods = int(samples.duration_s / signal.period_s)
    length = int(np.clip(periods // _LOOKS, _LEAST_PERIODS[signal.band], signal.look_periods))
    length_s, looks = length * signal.period_s, []
    for start_s in np.linspace(0, samples.duration_s - length_s, min(periods // length, _LOOKS)).tolist():
        windows = {}
        for prn, each in latest.items():
            reach_hz = min(_REACH_HZ + _HZ_PER_S * abs(start_s - each.start_s), _MOST_REACH_HZ)
            windows[signal, prn] = [(each.doppler_hz - reach_hz, each.doppler_hz + reach_hz)]
        found = Look(samples, signal._replace(look_periods=length), start_s).search(windows)
        latest |= {each.prn: each for each in found}
        looks += [(start_s, {each.prn: each for each in found})] if found else []
    drops = []
    for (after_s, earlier), (before_s, later) in itertools.pairwise(looks):
        pairs = [(earlier[prn], later[prn]) for prn in earlier.keys() & later.keys()]
        allowed_s = _JUMP_S + _UNKNOWN_TUNING_HZ / signal.carrier_hz * (before_s - after_s)
        # A loss of whole periods, such as an RTL-SDR's buffer at 2.048 MHz, shows in the data bits alone.
        with_bits = [pair for pair in pairs if None not in (pair[0].symbol_s, pair[1].symbol_s)]
        pairs, period_s = (with_bits, _BIT_S) if len(with_bits) > 1 else (pairs, signal.period_s)
        jumps_s = [_jump_s(*pair, band.tuning_hz, period_s) for pair in pairs]
        if jumps_s and min(map(abs, jumps_s)) > allowed_s:
            lost = round(sorted(jumps_s)[len(jumps_s) // 2] % period_s * samples.rate_hz)
            drops.append(Drop(after_s, before_s + length_s, lost, round(period_s * samples.rate_hz)))
    return drops


def _jump_s(earlier: Sighting, later: Sighting, tuning_hz: float, period_s: float) -> float:
    """How much sooner than was due the later code, or data bit, starts."""
    apart_s = later.start_s - earlier.start_s
    if period_s > later.signal.period_s:
        apart_s = (later.symbol_s or 0) - (earlier.symbol_s or 0)
    sent_s = apart_s * (
        1 + ((earlier.doppler_hz + later.doppler_hz) / 2 - tuning_hz) / later.signal.carrier_hz
    )
    return (period_s / 2 - sent_s) % period_s - period_s / 2
