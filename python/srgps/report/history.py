"""What the report keeps of a run: envelopes over time, the ground track, episodes and errors."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from srgps.formats.outputs.columns import ENU, FAULT_FREE_LEVELS, LEVELS, has_level
from srgps.formats.tables.truth import Truth
from srgps.gnss.time import SECOND_NS
from srgps.records import EXCLUDED, FLAGGED, SLIP, Reason, Source, Status
from srgps.report.binning import Envelope
from srgps.report.evidence import in_use
from srgps.report.positions import Positions
from srgps.report.satellites import DOPS, SIGNALS, Satellites, dilutions, signals_of
from srgps.report.shares import PARTS, VERTICAL, level_shares
from srgps.report.stanford import Stanford
from srgps.settings import Settings

ERRORS = ("error_east_m", "error_north_m", "error_up_m")
#: The bits of a satellite's events that must be set and clear, by what the page calls them.
EVENTS = {"flagged slip": (SLIP | FLAGGED, 0), "detected slip": (SLIP, FLAGGED), "exclusion": (EXCLUDED, 0)}
SCALES = ("atmosphere", "carrier", "code")

#: Each of `PARTS` names the VPL's share of that part and those before it.
_SERIES = (
    *("elapsed_s", *LEVELS, *FAULT_FREE_LEVELS, *ENU, "length_m", "p_incorrect_fix", "widening"),
    *("n_satellites", "n_ambiguities", "n_fixed", *ERRORS, "vertical_error_m", "horizontal_error_m"),
    *("vertical_misleading_m", "horizontal_misleading_m", "base_age_s", *PARTS, *SCALES, *DOPS, *SIGNALS),
    *(status.name for status in Status),
    *(reason.text for reason in Reason if reason),
    *EVENTS,
)
_LEAST_RISK = 1e-99
_TELLING_SHARE = 0.1  # With less of the variance than this, the atmosphere's scale is left to chance.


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

    MOST_EPISODES = 100  # Of each kind.

    def __init__(self, settings: Settings, truth: Truth | None) -> None:
        self.truth = truth
        self.series = Envelope(len(_SERIES), 2048)
        self.satellites = Satellites()
        self.available, self.unavailable = Positions(4000), Positions(2000)
        #: How many epochs preferred each member of the bank, by its `SCALES`. One that cannot be told is 0.
        self.members: Counter[tuple[float, ...]] = Counter()
        self.vertical, self.horizontal = Stanford(settings.val_m), Stanford(settings.hal_m)
        self.episodes: dict[str, list[Episode]] = {kind: [] for kind in ("alert", *EVENTS)}
        #: Epochs with an error above its level, in either direction.
        self.misleading = 0
        self._first_ns = self._epochs = 0

    def bounds(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """The least and greatest value of a series, in each bin that has epochs."""
        filled, channel = np.isfinite(self.series.low[0]), _SERIES.index(name)
        return self.series.low[channel, filled], self.series.high[channel, filled]

    def has(self, name: str) -> bool:
        """Whether a series has any value."""
        return bool(np.isfinite(self.bounds(name)).any())

    def add(self, solutions: np.ndarray) -> None:
        """Take the next batch, which is not empty."""
        if not self._epochs:
            self._first_ns = int(solutions["time_ns"][0])
        elapsed_ns, protected = solutions["time_ns"] - self._first_ns, has_level(solutions)
        events = solutions["events"] * in_use(solutions)
        happened = {
            kind: events & (wanted | unwanted) == wanted for kind, (wanted, unwanted) in EVENTS.items()
        }

        signals = signals_of(solutions)
        series = {
            **self._protected_series(solutions, protected),
            **self._bank_series(solutions),
            **dilutions(solutions),
            "elapsed_s": elapsed_ns / SECOND_NS,
            "widening": np.maximum(solutions["widening"], 1),
            **{name: solutions[name] for name in ("n_satellites", "n_ambiguities", "n_fixed", "base_age_s")},
            **{status.name: solutions["status"] == status for status in Status},
            **{reason.text: solutions["reason"] == reason for reason in Reason if reason},
            **{kind: where.any(axis=1) for kind, where in happened.items()},
        }
        self._add_series(elapsed_ns, series)
        for extreme in (np.fmin, np.fmax):
            self._add_series(
                elapsed_ns, {name: extreme.reduce(each, axis=1) for name, each in signals.items()}
            )
        self.satellites.add(solutions, elapsed_ns, signals)
        self.available.add(solutions[protected & solutions["available"]])
        self.unavailable.add(solutions[protected & ~solutions["available"]])

        alerts = np.flatnonzero(solutions["status"] == Status.ALERT)
        self._add_episodes("alert", solutions, alerts, solutions["reason"][alerts])
        for kind, where in happened.items():
            self._add_episodes(kind, solutions, np.nonzero(where)[0], solutions["satellite"][where])
        self._epochs += len(solutions)

    def _add_series(self, elapsed_ns: np.ndarray, series: dict[str, np.ndarray]) -> None:
        channels = np.array([[_SERIES.index(name)] for name in series])
        self.series.add(elapsed_ns, channels, np.array(list(series.values())))

    def _protected_series(self, solutions: np.ndarray, protected: np.ndarray) -> dict[str, np.ndarray]:
        """What is drawn only for epochs with a level."""
        errors_m = self.truth.errors_m(solutions) if self.truth else np.full((len(solutions), 3), np.nan)
        values = {
            **{name: solutions[name] for name in LEVELS},
            **{name: np.where(solutions[name] > 0, solutions[name], np.nan) for name in FAULT_FREE_LEVELS},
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

    def _bank_series(self, solutions: np.ndarray) -> dict[str, np.ndarray]:
        """What only epochs that were solved under the bank of error models have."""
        banked, sources = solutions["banked"], solutions["variance_shares"][:, VERTICAL]
        scales = np.where(banked[:, None], solutions["scales"].astype(float).round(2), 0)
        scales[sources[:, Source.IONOSPHERE] + sources[:, Source.TROPOSPHERE] < _TELLING_SHARE, 0] = 0
        self.members.update(map(tuple, scales[banked].tolist()))
        stacked = level_shares(solutions)[:, VERTICAL].cumsum(axis=1)
        return dict(zip((*SCALES, *PARTS), (*np.where(scales, scales, np.nan).T, *stacked.T), strict=True))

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
            elif len(episodes) < self.MOST_EPISODES:
                latest[subject] = Episode(subject, time_ns, time_ns, epoch)
                episodes.append(latest[subject])
