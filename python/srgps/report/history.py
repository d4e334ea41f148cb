"""What the report keeps of a run: envelopes over time, the ground track, episodes and errors."""

from dataclasses import dataclass

import numpy as np

from srgps.formats.outputs.columns import ENU, has_level
from srgps.formats.tables.truth import Truth
from srgps.gnss.signals import SATELLITE_SLOTS
from srgps.gnss.time import SECOND_NS
from srgps.records import EXCLUDED, FLAGGED, NEW_ARC, SLIP, Reason, Status
from srgps.report.binning import Cloud, Envelope
from srgps.report.evidence import in_use
from srgps.report.stanford import Stanford
from srgps.settings import Settings

ERRORS = ("error_east_m", "error_north_m", "error_up_m")
#: The bits of a satellite's events that must be set and clear, by what the page calls them.
EVENTS = {"flagged slip": (SLIP | FLAGGED, 0), "detected slip": (SLIP, FLAGGED), "exclusion": (EXCLUDED, 0)}
MOST_EPISODES = 100  # Of each kind.

_SERIES = (
    *("elapsed_s", "vpl_m", "hpl_m", *ENU, "length_m", "p_incorrect_fix", "widening"),
    *("n_satellites", "n_ambiguities", "n_fixed", *ERRORS, "vertical_error_m", "horizontal_error_m"),
    *("vertical_misleading_m", "horizontal_misleading_m"),
    *(status.name for status in Status),
    *(reason.text for reason in Reason if reason),
    *EVENTS,
)
_PER_SATELLITE = (
    "sky_east",
    "sky_north",
    "widelane_cycles",
    "sigma_cycles",
    "master",
    "restart",
    "slip",
    "exclusion",
)
_LEAST_RISK = 1e-99


@dataclass
class Episode:
    """Consecutive epochs with one event: `subject` is a satellite, or the `Reason` for an alert."""

    subject: int
    first_ns: int
    last_ns: int
    last_epoch: int
    epochs: int = 1


class History:
    """Takes `SOLUTION` records, in flat memory."""

    def __init__(self, settings: Settings, truth: Truth | None) -> None:
        self.truth = truth
        self.series = Envelope(len(_SERIES), 2048)
        self.satellites = Envelope(len(_PER_SATELLITE) * SATELLITE_SLOTS, 256)
        self.available_track, self.other_track = Cloud(4000), Cloud(2000)
        self.vertical, self.horizontal = Stanford(settings.val_m), Stanford(settings.hal_m)
        self.episodes: dict[str, list[Episode]] = {kind: [] for kind in ("alert", *EVENTS)}
        #: Epochs with an error above its level, in either direction.
        self.misleading = 0
        self._first_ns = self._epochs = 0

    def bounds(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """The least and greatest value of a series, in each bin that has epochs."""
        filled, channel = np.isfinite(self.series.low[0]), _SERIES.index(name)
        return self.series.low[channel, filled], self.series.high[channel, filled]

    def satellite_bounds(self, satellite: int, name: str) -> tuple[np.ndarray, np.ndarray]:
        """The same for one satellite, in every one of its coarser bins."""
        channel = _PER_SATELLITE.index(name) * SATELLITE_SLOTS + satellite
        return self.satellites.low[channel], self.satellites.high[channel]

    def add(self, solutions: np.ndarray) -> None:
        """Take the next batch, which is not empty."""
        if not self._epochs:
            self._first_ns = int(solutions["time_ns"][0])
        elapsed_ns, protected = solutions["time_ns"] - self._first_ns, has_level(solutions)
        events = solutions["events"] * in_use(solutions)
        happened = {
            kind: events & (wanted | unwanted) == wanted for kind, (wanted, unwanted) in EVENTS.items()
        }

        series = self._protected_series(solutions, protected) | {
            "elapsed_s": elapsed_ns / SECOND_NS,
            "widening": np.maximum(solutions["widening"], 1),
            **{name: solutions[name] for name in ("n_satellites", "n_ambiguities", "n_fixed")},
            **{status.name: solutions["status"] == status for status in Status},
            **{reason.text: solutions["reason"] == reason for reason in Reason if reason},
            **{kind: where.any(axis=1) for kind, where in happened.items()},
        }
        self.series.add(
            elapsed_ns, np.arange(len(_SERIES))[:, None], np.array([series[name] for name in _SERIES])
        )
        self._add_satellites(solutions, elapsed_ns)
        self.available_track.add(solutions["enu_m"][protected & solutions["available"], :2])
        self.other_track.add(solutions["enu_m"][protected & ~solutions["available"], :2])

        alerts = np.flatnonzero(solutions["status"] == Status.ALERT)
        self._add_episodes("alert", solutions, alerts, solutions["reason"][alerts])
        for kind, where in happened.items():
            self._add_episodes(kind, solutions, np.nonzero(where)[0], solutions["satellite"][where])
        self._epochs += len(solutions)

    def _protected_series(self, solutions: np.ndarray, protected: np.ndarray) -> dict[str, np.ndarray]:
        """What is drawn only for epochs with a level."""
        errors_m = self.truth.errors_m(solutions) if self.truth else np.full((len(solutions), 3), np.nan)
        values = {
            **{name: solutions[name] for name in ("vpl_m", "hpl_m")},
            **dict(zip((*ENU, *ERRORS), (*solutions["enu_m"].T, *errors_m.T), strict=True)),
            "length_m": np.linalg.norm(solutions["enu_m"], axis=1),
            "p_incorrect_fix": np.where(
                solutions["n_fixed"], np.maximum(solutions["p_incorrect_fix"], _LEAST_RISK), np.nan
            ),
            "vertical_error_m": abs(errors_m[:, 2]),
            "horizontal_error_m": np.hypot(errors_m[:, 0], errors_m[:, 1]),
        }
        series = {name: np.where(protected, value, np.nan) for name, value in values.items()}
        misleading = np.zeros(len(solutions), bool)
        for stanford, direction, level in (
            (self.vertical, "vertical", "vpl_m"),
            (self.horizontal, "horizontal", "hpl_m"),
        ):
            error_m = series[f"{direction}_error_m"]
            stanford.add(error_m, series[level])
            above = error_m > series[level]
            series[f"{direction}_misleading_m"] = np.where(above, error_m, np.nan)
            misleading |= above
        self.misleading += int(misleading.sum())
        return series

    def _add_satellites(self, solutions: np.ndarray, elapsed_ns: np.ndarray) -> None:
        used = in_use(solutions)
        satellite, events = solutions["satellite"][used], solutions["events"][used]
        azimuth_rad, radius = (
            solutions["azimuth_rad"][used],
            1 - solutions["elevation_rad"][used] / (np.pi / 2),
        )
        first_of_group = (np.diff(solutions["group"].astype(int), prepend=-1) != 0)[used]
        master = np.flatnonzero(first_of_group)[np.cumsum(first_of_group) - 1]
        differenced = np.where(first_of_group, np.nan, 1.0)  # A master has no widelane of its own.
        values = (
            *(radius * np.sin(azimuth_rad), radius * np.cos(azimuth_rad)),
            *(solutions[name][used] * differenced for name in ("widelane_cycles", "widelane_sigma_cycles")),
            *(satellite[master], (events | events[master]) & NEW_ARC > 0),
            *(events & SLIP > 0, events & EXCLUDED > 0),
        )
        channels = SATELLITE_SLOTS * np.arange(len(_PER_SATELLITE))[:, None] + satellite
        self.satellites.add(np.repeat(elapsed_ns, used.sum(axis=1)), channels, np.array(values))

    def _add_episodes(self, kind: str, solutions: np.ndarray, rows: np.ndarray, subjects: np.ndarray) -> None:
        episodes = self.episodes[kind]
        latest = {episode.subject: episode for episode in episodes}
        for epoch, subject, time_ns in zip(
            (rows + self._epochs).tolist(),
            subjects.tolist(),
            solutions["time_ns"][rows].tolist(),
            strict=True,
        ):
            episode = latest.get(subject)
            if episode and episode.last_epoch == epoch - 1:
                episode.last_ns, episode.last_epoch, episode.epochs = time_ns, epoch, episode.epochs + 1
            elif len(episodes) < MOST_EPISODES:
                latest[subject] = Episode(subject, time_ns, time_ns, epoch)
                episodes.append(latest[subject])
