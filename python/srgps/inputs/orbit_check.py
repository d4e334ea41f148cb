"""Trying the orbits on the measurements before a run: which are wrong, and which satellites have none."""

import contextlib
import logging
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from srgps.errors import InputError, log
from srgps.formats.rinex.observations import ObservationFile
from srgps.gnss.navigation import Navigation, select_ephemeris
from srgps.gnss.screening import compare
from srgps.gnss.signals import GLONASS, SYSTEM_NAMES, UNKNOWN_CHANNEL, satellite_list
from srgps.gnss.time import SECOND_NS, describe
from srgps.gnss.validity import MAX_AGE_NS
from srgps.inputs.code_check import LIMIT_M, code_verdicts
from srgps.inputs.overlap import check_ephemerides
from srgps.recording import Recording, logbook_of, reading

_SAMPLE_EVERY_NS = 600 * SECOND_NS  # A record serves for half an hour or more.
_SP3_SLACK_NS = _SAMPLE_EVERY_NS + 900 * SECOND_NS  # A table serves a little beyond its ends.
_NOTABLE_SHARE = 0.2  # Any file lacks a few satellites, such as new ones and those that another site saw.
_BATCH = 256
_ROUNDS = 4  # A record that is dropped makes way for another, which may be wrong too.


class _Sample(NamedTuple):
    """One pseudorange for each satellite of an epoch. It is NaN where the satellite's signals disagree."""

    time_ns: int
    satellites: np.ndarray
    codes_m: np.ndarray


def checked_navigation(
    ephemerides: np.ndarray,
    source: str,
    recordings: Sequence[Recording],
    first: Sequence[np.ndarray],
    whole: bool = True,
) -> Navigation:
    """The orbits for a rover and a base, without those that the code of both contradicts.

    `first` holds some epochs of each. Unless `whole`, no more are read. `source` names the ephemerides.
    """
    check_ephemerides(recordings[0], first[0], ephemerides, source)
    navigation = Navigation(_with_channels(ephemerides, recordings))
    rover = list(_read_samples(recordings[0]) if whole else _samples(first[:1]))
    base = None
    for _ in range(_ROUNDS):
        agreed, denied = _tally(navigation, rover)
        if (denied & ~agreed).any():  # It may be the rover's code that is wrong.
            if base is None:
                base = list(_read_samples(recordings[1], rover[-1].time_ns) if whole else _samples(first[1:]))
            agreed |= _tally(navigation, base)[0]
        if not (denied & ~agreed).any():
            break
        navigation.drop(
            np.flatnonzero(_with_their_like(navigation, denied & ~agreed) & ~agreed), "the measured code"
        )
    _name_what_lacks(navigation, ephemerides, rover, source)
    if whole:
        _name_an_idle_sp3(ephemerides["toe_ns"][ephemerides["precise"]], rover)
    return navigation


def _with_channels(ephemerides: np.ndarray, recordings: Sequence[Recording]) -> np.ndarray:
    """GLONASS's channels from the recordings, for the satellites whose ephemerides give none."""
    ephemerides, unknown = ephemerides.copy(), ephemerides["channel"] == UNKNOWN_CHANNEL
    for recording in recordings:
        for slot, channel in logbook_of(recording).glonass_channels.items():
            own = ephemerides["satellite"] == 100 * GLONASS + slot
            if unknown[own].all():
                ephemerides["channel"][own] = channel
    return ephemerides


def _read_samples(recording: Recording, until_ns: float = np.inf) -> list[_Sample]:
    if isinstance(recording, ObservationFile):
        with contextlib.suppress(InputError):  # Only a whole reading can tell how damaged a file is.
            return list(_samples(recording.skim(_BATCH, _SAMPLE_EVERY_NS // 10)))
    samples = []
    with reading(recording, _BATCH) as batches:
        for sample in _samples(batches):
            samples.append(sample)
            if sample.time_ns > until_ns:
                break
    return samples


def _samples(batches: Iterable[np.ndarray]) -> Iterator[_Sample]:
    """Of the fullest epoch of each stretch of time."""
    best, stretch = None, None
    for batch in batches:
        stretches = batch["time_ns"] // _SAMPLE_EVERY_NS
        for part in np.split(batch, 1 + np.flatnonzero(np.diff(stretches))):
            if best is not None and stretch != part["time_ns"][0] // _SAMPLE_EVERY_NS:
                yield _sample(best)
                best = None
            if best is None or part["count"].max() > best["count"]:
                best, stretch = part[part["count"].argmax()].copy(), part["time_ns"][0] // _SAMPLE_EVERY_NS
    if best is not None:
        yield _sample(best)


def _sample(epoch: np.void) -> _Sample:
    channels = np.flatnonzero(np.isfinite(epoch["code_m"][: epoch["count"]]))
    satellites, firsts, owners = np.unique(
        epoch["satellite"][channels], return_index=True, return_inverse=True
    )
    codes_m = epoch["code_m"][channels[firsts]]
    codes_m[owners[np.abs(epoch["code_m"][channels] - codes_m[owners]) > LIMIT_M]] = np.nan
    return _Sample(int(epoch["time_ns"]), satellites, codes_m)


def _rows(navigation: Navigation, sample: _Sample) -> np.ndarray:
    chosen = [
        select_ephemeris(*navigation.table, each, sample.time_ns) for each in sample.satellites.tolist()
    ]
    return np.array(chosen, int)


def _tally(navigation: Navigation, samples: Sequence[_Sample]) -> np.ndarray:
    """Which records the code ever agreed with, and which it ever contradicted."""
    found = np.zeros((2, len(navigation.ephemerides)), bool)
    for sample in samples:
        rows = _rows(navigation, sample)
        tried = (rows >= 0) & np.isfinite(sample.codes_m)
        rows, codes_m = rows[tried], sample.codes_m[tried]
        if found[0, rows].all():
            continue
        verdicts = code_verdicts(navigation.ephemerides[rows], sample.time_ns, codes_m)
        found[0, rows[verdicts > 0]] = found[1, rows[verdicts < 0]] = True
    return found


def _with_their_like(navigation: Navigation, wrong: np.ndarray) -> np.ndarray:
    """The wrong records, and those that give the same orbit and would only take their place."""
    (records, starts), alike = navigation.table, wrong.copy()
    for row in np.flatnonzero(wrong):
        satellite = records["satellite"][row]
        for other in range(starts[satellite], starts[satellite + 1]):
            apart_m, limit_m = compare(records[min(row, other)], records[max(row, other)])
            alike[other] |= apart_m <= limit_m < np.inf
    return alike


def _name_what_lacks(
    navigation: Navigation, given: np.ndarray, samples: Sequence[_Sample], source: str
) -> None:
    """Say which tracked satellites have no orbit at some time, and why. Those dropped have been named."""
    seen, lacking, used = set(), dict[int, int](), np.zeros(len(navigation.ephemerides), bool)
    for sample in samples:
        rows = _rows(navigation, sample)
        seen.update(sample.satellites.tolist())
        lacking = dict.fromkeys(sample.satellites[rows < 0].tolist(), sample.time_ns) | lacking
        used[rows[rows >= 0]] = True
    unhealthy = given[~given["healthy"] & ~given["precise"]]
    barred = {
        satellite
        for satellite, time_ns in lacking.items()
        if (np.abs(unhealthy["toe_ns"][unhealthy["satellite"] == satellite] - time_ns) <= MAX_AGE_NS).any()
    }
    if barred:
        log.info("Left out while they broadcast bad health or no accuracy: %s.", satellite_list(barred))
    absent = sorted({each // 100 for each in seen} - set((given["satellite"] // 100).tolist()))
    if absent:
        names = " or ".join(SYSTEM_NAMES[system] for system in absent)
        log.info("There are no orbits of %s in %s, so those satellites are left out.", names, source)
    if rest := {each for each in lacking.keys() - barred - navigation.dropped if each // 100 not in absent}:
        log.log(
            logging.WARNING if len(rest) > _NOTABLE_SHARE * len(seen) else logging.INFO,
            "There is no orbit in %s for %s at some times, first at %s. They are left out then.",
            *(source, satellite_list(rest), describe(min(lacking[each] for each in rest))),
        )
    held = navigation.ephemerides
    if unknown := set(held["satellite"][used & (held["channel"] == UNKNOWN_CHANNEL)].tolist()):
        log.warning(
            "no input gives the frequency channels of %s, so their carriers are not used. Add a GLONASS "
            "navigation file.",
            satellite_list(unknown),
        )


def _name_an_idle_sp3(toes_ns: np.ndarray, samples: Sequence[_Sample]) -> None:
    """Warn of precise records, with these reference times, that lie wholly outside the recording."""
    if len(toes_ns) and (
        toes_ns.max() < samples[0].time_ns - _SP3_SLACK_NS
        or toes_ns.min() > samples[-1].time_ns + _SP3_SLACK_NS
    ):
        log.warning(
            "the SP3 orbits run from %s to %s, and serve no measurement. Give the right day's.",
            *(describe(toes_ns.min()), describe(toes_ns.max())),
        )
