"""Which band each channel holds, which satellites are in it, and which way its spectrum runs."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from srgps.formats.samples.raw import Samples
from srgps.sdr.bands import Channel
from srgps.sdr.search import Look, Sighting, Window
from srgps.sdr.signals import CARRIERS_HZ, L1_CA, NEAR_HZ, SETTLING_S, SIGNALS, Signal

LOOK_S = L1_CA.look_periods * L1_CA.period_s
FAR_HZ = 100e3  # An oscillator that is 60 ppm off.

_FAR_PERIODS = 5
_SPREAD_HZ = 9e3  # The most by which two satellites' Doppler shifts differ on L1.
_PLAIN_DBHZ = 37.0  # No ghost of a satellite outside the search is as strong.
_AIDED_HZ, _AIDED_SIGMA_HZ = 300.0, 20.0  # Around the shift that L1 implies for another band.
_E1_RATE_HZ = 2e6  # Less cuts its two lobes off.
_DECISIVE = 16.0  # Of chi-square.
_LEAST_TUNING_HZ = 200.0  # Less than this does the loops no harm.


class Band(NamedTuple):
    """What one look at a channel showed."""

    number: int | None  # None when nothing was found, and no metadata tells.
    samples: Samples  # They read upright.
    sightings: list[Sighting]  # With upright Doppler shifts.
    inverted: bool | None = None  # None when the look could not tell.
    tuning_hz: float = 0.0  # By which the carriers lie above what the codes' rates imply, if that is plain.


def survey(channels: Sequence[Channel], program: str, start_s: float = SETTLING_S) -> list[Band]:
    """One look at each channel. L1 goes first, since it says where to look in the others.

    A channel is searched for what is cheap to find before what is dear.
    """
    bands: list[Band | None] = [None] * len(channels)

    def attempt(numbers: Sequence[int], search: Callable[[Samples, int, float], list[Sighting]]) -> None:
        for index, channel in enumerate(channels):
            for number, samples in _readings(channel):
                if bands[index] is None and number in numbers:
                    at_s = max(min(start_s, samples.duration_s - _look_s(number)), 0)
                    found = search(samples, number, at_s)
                    bands[index] = _upright(number, samples, found, guide()) if found else None

    def guide() -> Band | None:
        return next((band for band in bands if band and band.number == 1), None)

    def on_l1(reach_hz: float) -> Callable[[Samples, int, float], list[Sighting]]:
        return lambda samples, _, at_s: _search_l1(samples, at_s, reach_hz, program)

    def below(reach_hz: float) -> Callable[[Samples, int, float], list[Sighting]]:
        return lambda samples, number, at_s: _search_below(samples, number, at_s, guide(), reach_hz)

    attempt([1], on_l1(NEAR_HZ))
    if guide() is None and len(channels) > 1:
        attempt([1], on_l1(FAR_HZ))
    if guide():
        attempt([2, 5], below(_AIDED_HZ))
    attempt([2, 5], below(NEAR_HZ))
    if len(channels) == 1:
        attempt([1], on_l1(FAR_HZ))
    return [
        band or Band(next(iter(channel)) if len(channel) == 1 else None, next(iter(channel.values())), [])
        for band, channel in zip(bands, channels, strict=True)
    ]


def _look_s(number: int) -> float:
    return max(each.look_periods * each.period_s for each in SIGNALS if each.band == number)


def _readings(channel: Channel) -> list[tuple[int, Samples]]:
    """A radio that inverts the spectrum also puts the carrier on the other side of zero."""
    mirrored = [
        (number, dataclasses.replace(samples, if_hz=-samples.if_hz))
        for number, samples in channel.items()
        if samples.is_complex and samples.if_hz and not samples.inverted
    ]
    return [*channel.items(), *mirrored]


def _every(names: str, windows: list[Window]) -> dict[tuple[Signal, int], list[Window]]:
    return {(each, prn): windows for each in SIGNALS if each.name in names.split() for prn in each.prns}


def _search_l1(samples: Samples, start_s: float, reach_hz: float, program: str) -> list[Sighting]:
    look, far = Look(samples, L1_CA, start_s), reach_hz > NEAR_HZ
    found = look.search(_every("1C J1", [(-reach_hz, reach_hz)]), _FAR_PERIODS * far)
    shifts_hz = [each.doppler_hz for each in found if each.cn0_dbhz > _PLAIN_DBHZ]
    if not shifts_hz and (far or len(found) < 3):
        return []
    shifts_hz = shifts_hz or [each.doppler_hz for each in found]
    window = (
        min(max(shifts_hz) - _SPREAD_HZ, min(shifts_hz)),
        max(min(shifts_hz) + _SPREAD_HZ, max(shifts_hz)),
    )
    if far or max(map(abs, window)) > reach_hz:
        seen = {(each.signal, each.prn) for each in found}
        found += look.search(
            {key: each for key, each in _every("1C J1", [window]).items() if key not in seen}
        )
    if samples.rate_hz >= _E1_RATE_HZ:
        galileo = _every("1B", [window])
        found += Look(samples, next(iter(galileo))[0], start_s, program).search(galileo)
    return found


def _search_below(
    samples: Samples, number: int, start_s: float, guide: Band | None, reach_hz: float
) -> list[Sighting]:
    """On L2 or L5. Where L1 has shown a system's satellites, only those are sought, in both senses."""
    signals, ratio = [each for each in SIGNALS if each.band == number], CARRIERS_HZ[number] / CARRIERS_HZ[1]
    expected_hz, windows = _implied_hz(guide, number), {}
    for signal in signals:
        known = {each % 100: hz for each, hz in expected_hz.items() if each // 100 == signal.system}
        for prn, hz in known.items():
            windows[signal, prn] = [(sign * hz - reach_hz, sign * hz + reach_hz) for sign in (1, -1)]
        if not known:
            windows |= _every(signal.name, [(-NEAR_HZ * ratio, NEAR_HZ * ratio)])
    return Look(samples, signals[0], start_s).search(windows)


def _implied_hz(guide: Band | None, number: int) -> dict[int, float]:
    """Each satellite's Doppler shift on a band, from that on L1."""
    ratio = CARRIERS_HZ[number] / CARRIERS_HZ[1]
    return (
        {each.satellite: (each.doppler_hz - guide.tuning_hz) * ratio for each in guide.sightings}
        if guide
        else {}
    )


def _upright(number: int, samples: Samples, found: list[Sighting], guide: Band | None) -> Band:
    """A satellite that comes nearer has a faster code and a higher carrier, unless the spectrum is inverted.

    With three satellites or more, a tuning error that all share is allowed for.
    """
    implied_hz = _implied_hz(guide, number) if number != 1 else {}
    codes_hz, sigmas_hz = np.transpose(
        [
            (implied_hz[each.satellite], _AIDED_SIGMA_HZ)
            if each.satellite in implied_hz
            else (each.code_hz, min(each.code_sigma_hz, FAR_HZ))
            for each in found
        ]
    )
    weights = 1 / (sigmas_hz**2 + _AIDED_SIGMA_HZ**2)
    excess_hz = np.outer((1, -1), [each.doppler_hz for each in found]) - codes_hz
    tunings_hz = excess_hz @ weights / weights.sum() * (len(found) > 2)
    misfits = (excess_hz - tunings_hz[:, None]) ** 2 @ weights
    scale = max(misfits.min() / len(found), 1)  # Where the sigmas prove too small.
    plain = abs(misfits[0] - misfits[1]) > _DECISIVE * scale
    flipped = bool(plain and misfits[1] < misfits[0])
    tuning_hz = float(tunings_hz[int(flipped)])
    if not (plain and abs(tuning_hz) > _LEAST_TUNING_HZ and tuning_hz**2 * weights.sum() > _DECISIVE * scale):
        tuning_hz = 0.0
    samples = dataclasses.replace(samples, inverted=samples.inverted != flipped)
    sightings = [each._replace(doppler_hz=-each.doppler_hz) if flipped else each for each in found]
    sightings.sort(key=lambda each: each.satellite)
    known = plain and not (implied_hz and guide and guide.inverted is None)
    return Band(number, samples, sightings, samples.inverted if known else None, tuning_hz)
