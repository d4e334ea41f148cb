"""Which satellites GNSS-SDR is to track in a recording.

Its blind search for L2C takes many times longer than tracking does. Told which satellites are there, it
starts them all at once; and a recording with none is refused in seconds.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from srgps.errors import InputError, log
from srgps.gnss.signals import SYSTEMS, satellite_name
from srgps.sdr.bands import Channel
from srgps.sdr.feed import Feed
from srgps.sdr.findings import NOTHING_FOUND, Findings, examine
from srgps.sdr.search import Sighting
from srgps.sdr.signals import L1_CA, SETTLING_S, SIGNALS, Signal
from srgps.sdr.survey import survey
from srgps.simulation.codes import L5_CHIPS, l5_advance

MIN_SATELLITES = 5
_LOOK_EVERY_S = 300.0
#: A weaker signal would keep GNSS-SDR searching. The shorter its search is, the more it needs.
_TRACKABLE_DBHZ = {"1C": 34.0, "2S": 33.0, "L5": 39.0, "1B": 36.0, "5X": 39.0}


class Channels(NamedTuple):
    """Those of one signal."""

    steady: list[int]  # The PRNs that were found at every look. Each gets a channel of its own.
    passing: int  # The most others that were found at one look.
    doppler_hz: float  # The largest shift of any.

    @property
    def size(self) -> int:
        """How many there are."""
        return len(self.steady) + self.passing


class Plan(NamedTuple):
    """What one GNSS-SDR is given, and what it is to track."""

    feed: Feed
    channels: dict[Signal, Channels]  # In the order of GNSS-SDR's numbering.

    @property
    def summary(self) -> str:
        """The signals and their satellites, in words."""
        parts = []
        for signal, each in self.channels.items():
            names = " ".join(satellite_name(100 * signal.system + prn) for prn in each.steady)
            others = f", and up to {each.passing} that come and go" if each.passing else ""
            parts.append(f"{signal.title} from {names or 'none'}{others}")
        return "; ".join(parts)


def make_plans(
    radios: Mapping[str, Sequence[Channel]], program: str, wanted: set[int], systems: str
) -> dict[str, Plan]:
    """A plan for each radio, for the bands that all of them have. If any are `wanted`, for those and L1."""
    found = {role: _usable_bands(channels, program) for role, channels in radios.items()}
    shared = set.intersection(*map(set, found.values()))
    if missing := wanted - shared:
        raise InputError(f"--bands names L{min(missing)}, but not every radio shows satellites there.")
    plans = {}
    for role, bands in found.items():
        kept = [each for number, each in bands.items() if number in (wanted or shared) | {1}]
        plans[role] = _make_plan(kept, program, systems)
        log.info("%s: %s.", role, plans[role].summary)
        if abs(ppm := 1e6 * plans[role].feed.clock_error) > 1:
            log.info("%s: the oscillator is about %+.0f ppm off. That is corrected.", role, ppm)
    return plans


def _usable_bands(channels: Sequence[Channel], program: str) -> dict[int, Findings]:
    """The first channel of each band that has satellites, with L1 first. Faults are logged."""
    findings, bands = examine(channels, program), {}
    on_l1 = next((each for each in findings if each.band.number == 1), findings[0])
    if (found := len(on_l1.band.sightings) * (on_l1.band.number == 1)) < MIN_SATELLITES:
        raise InputError(
            f"{on_l1.band.samples.name}: {found} satellites were found on L1, and {MIN_SATELLITES} are "
            f"needed. {NOTHING_FOUND}"
        )
    for each in sorted(findings, key=lambda each: each.band.number or math.inf):
        if not (each.band.number and each.band.sightings):
            log.warning(
                "%s shows no satellite, and is left out. Check its IF, that the antenna passes that band, "
                "and that one oscillator drives all bands.", each.title,
            )  # fmt: skip
        elif each.band.number in bands:
            log.warning("%s is left out, since an earlier channel holds the same band.", each.title)
        else:
            bands[each.band.number] = each
            for text in each.corrections():
                log.info("%s: %s. That is corrected.", each.title, text)
            for text in each.faults():
                log.warning("%s: %s", each.title, text)
    return bands


def _make_plan(bands: Sequence[Findings], program: str, systems: str) -> Plan:
    """Look again near the end of the recording, and every five minutes before that."""
    feed, looks = Feed(bands), [[each.band for each in bands]]
    channels = [{number: each.band.samples} for number, each in zip(feed.numbers, bands, strict=True)]
    duration_s = feed.length / feed.rate_hz
    starts_s = np.linspace(SETTLING_S, duration_s, 1 + math.ceil(duration_s / _LOOK_EVERY_S))
    looks += [survey(channels, program, start_s) for start_s in starts_s[1:].tolist()]
    planned = {}
    # GPS L1 gives GNSS-SDR its time and position, so it is always tracked.
    for signal in (each for each in SIGNALS if each.name in _TRACKABLE_DBHZ):
        if SYSTEMS[signal.system] not in systems and signal != L1_CA:
            continue
        seen = [[each for band in look for each in band.sightings if each.signal == signal] for look in looks]
        strong = {each.prn for look in seen for each in look if _is_trackable(each)}
        present = [strong & {each.prn for each in look} for look in seen]
        if strong:
            steady = sorted(set.intersection(*present))
            shift_hz = max(
                abs(each.doppler_hz - feed.removed_hz[signal.band]) for look in seen for each in look
            )
            planned[signal] = Channels(steady, max(map(len, present)) - len(steady), shift_hz)
    if not any(signal.band == 1 for signal in planned):
        raise InputError(
            f"{feed.name}: no satellite on L1 reaches {_TRACKABLE_DBHZ['1C']:g} dB-Hz, which tracking "
            "needs. Check the antenna, its power and the radio's gain."
        )
    if empty := [each for each in bands if each.band.number not in {signal.band for signal in planned}]:
        log.warning("%s has no signal that can be tracked, and is left out.", empty[0].title)
        return _make_plan([each for each in bands if each is not empty[0]], program, systems)
    return Plan(feed, planned)


def _is_trackable(sighting: Sighting) -> bool:
    """GNSS-SDR's replicas of GPS L5 are right only until their XB has run 10,230 chips, which costs up to
    10 dB. It searches with I5, and tracks with Q5.
    """
    least_dbhz = _TRACKABLE_DBHZ[sighting.signal.name]
    if sighting.signal.name != "L5":
        return sighting.cn0_dbhz >= least_dbhz
    data_db, pilot_db = (20 * math.log10(1 - l5_advance(sighting.prn, q) / L5_CHIPS) for q in (False, True))
    return sighting.cn0_dbhz >= max(least_dbhz - data_db, _TRACKABLE_DBHZ["1C"] - pilot_db)
