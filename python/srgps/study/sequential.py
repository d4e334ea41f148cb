"""The Monte Carlo check of `sequential`: its carried integers against the true ones, and its levels."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from srgps.error_model import PRESETS, ErrorModel
from srgps.gnss.time import SECOND_NS
from srgps.records import EXCLUDED, FIXED, Status
from srgps.settings import Settings
from srgps.simulation.scenario import Scenario
from srgps.stages.fixing import ledger, passes
from srgps.stages.fixing.stage import BootstrapFixing
from srgps.stages.fixing.state import ACCEPTED, SURE
from srgps.stages.floating.stage import FloatSolution
from srgps.stages.protection.stage import ProtectionLevel
from srgps.stages.weighting import L1_M
from srgps.study.monte_carlo import Count, count_events
from srgps.study.trials import NOISELESS, Flight, daily_starts_ns
from srgps.study.weather import delays_m

#: The default model, less the term for antennas that move, which is not simulated.
STATED = replace(PRESETS["default"], moving_white_fraction=0)


def scaled(model: ErrorModel, atmosphere: float = 1, carrier: float = 1, code: float = 1) -> ErrorModel:
    """A model with its sigmas multiplied, as those of a member of the bank are."""
    names = {
        "ionosphere_m_per_km troposphere_m_per_km troposphere_m_per_km_height": atmosphere,
        "carrier_sigma_m carrier_bias_m": carrier,
        "code_sigma_m code_bias_m": code,
    }
    changes = {name: scale * getattr(model, name) for some, scale in names.items() for name in some.split()}
    return replace(model, **changes)


@dataclass(frozen=True, kw_only=True)
class Campaign:
    """Independent runs from a cold start, under a day's skies."""

    settings: Settings
    truth: ErrorModel = STATED
    #: None is an aircraft that circles a ship. Otherwise both ends stand still, this far apart.
    distance_m: float | None = None
    #: Added to the highest satellite's codes and carriers, from the first epoch on.
    fault_m: tuple[float, float] = 0.0, 0.0
    interval_s: float = 10.0
    epochs: int = 60
    runs: int = 240
    skies: int = 12
    seed: int = 1


class Outcome(NamedTuple):
    """Of all runs. Integers are counted by the run, since they are carried, and levels by the epoch."""

    runs: int
    fixing: int  # Runs in which some integer was accepted.
    wrong: Count  # Runs in which a wrong one was carried at any epoch of either pass.
    wrongly_sure: Count  # The same for the integers that bound a fault, leaving out the faulty satellite's.
    epochs: int
    protected: int  # Epochs with a level.
    vertical: Count  # Errors beyond the VPL.
    horizontal: Count
    fault_free: Count  # Errors beyond the fault-free VPL.
    excluding: Count  # Epochs with a satellite excluded.
    median_vpl_m: float


def run_campaign(campaign: Campaign) -> Outcome:
    """Take each run from `OBSERVED` records to solutions, and count."""
    scenario = Scenario(
        kind="escort" if campaign.distance_m is None else "static",
        distance_m=campaign.distance_m or 0.0,
        duration_s=campaign.epochs * campaign.interval_s,
        rate_hz=1 / campaign.interval_s,
        systems=campaign.settings.systems,
        model=NOISELESS,
    )
    rng, rows, levels_m = np.random.default_rng(campaign.seed), [], []
    for sky, start_ns in enumerate(daily_starts_ns(scenario, campaign.skies)):
        flight = Flight(replace(scenario, start_ns=start_ns), campaign.settings)
        clean = flight.singles()
        victim = clean["satellite"][0, clean["elevation_rad"][0].argmax()] if any(campaign.fault_m) else 0
        for _ in range(sky, campaign.runs, campaign.skies):
            _measure(flight, campaign, victim, rng)
            with _watched(clean["time_ns"]) as knowns:
                solutions = _solve(flight.singles(), campaign.settings)
            error_m = solutions["enu_m"] - flight.enu_m
            columns = (
                knowns[:, :, ACCEPTED]["constraints"].any(),
                any_wrong(knowns[:, :, ACCEPTED], clean),
                any_wrong(knowns[:, :, SURE], clean, victim),
                solutions["status"] > Status.ALERT,
                abs(error_m[:, 2]) > solutions["vpl_m"],
                np.hypot(error_m[:, 0], error_m[:, 1]) > solutions["hpl_m"],
                abs(error_m[:, 2]) > solutions["vpl_fault_free_m"],
                (solutions["events"] & EXCLUDED).any(axis=1),
            )
            rows.append([np.sum(column) for column in columns])
            levels_m.append(np.nan_to_num(solutions["vpl_m"], nan=np.inf))
    fixing, wrong, sure, protected, *by_epoch = np.array(rows).T
    vertical, horizontal, fault_free, excluding = (count_events(each, campaign.epochs) for each in by_epoch)
    return Outcome(
        len(rows), int(fixing.sum()), count_events(wrong, 1), count_events(sure, 1),
        len(rows) * campaign.epochs, int(protected.sum()), vertical, horizontal, fault_free, excluding,
        float(np.median(levels_m)),
    )  # fmt: skip


def any_wrong(knowns: np.ndarray, clean: np.ndarray, left_out: int = 0) -> bool:
    """Whether `KNOWN` records (..., epoch) differ from the integers of noiseless `SINGLES` on two bands.

    Only differences within a group count: of fixed carriers, and of the widelanes of fixed or tied ones.
    """
    width = clean["count"].max()
    used = (np.arange(width) < clean["count"][:, None]) & (clean["satellite"][:, :width] != left_out)
    used = used & (knowns["constraints"] > 0)[..., None]
    with np.errstate(invalid="ignore"):
        true = clean["phase_m"][:, :width, :2] / clean["wavelength_m"][:, :width, :2]
    misses, unknown = knowns["half_cycles"][..., :width, :2] / 2 - true, knowns["unknown"][..., :width, :2]
    tied = (unknown[..., 0] == unknown[..., 1]) & (unknown[..., 0] != ledger.ABSENT)
    claims = [(misses[..., lane], unknown[..., lane] == ledger.FIXED) for lane in range(2)]
    groups = clean["phase_group"][:, :width, 0]
    for cycles, claimed in [*claims, (misses[..., 0] - misses[..., 1], tied)]:
        for group in np.unique(groups):
            members = claimed & used & (groups == group)
            spread = cycles.max(-1, where=members, initial=-np.inf)
            if (spread - cycles.min(-1, where=members, initial=np.inf) > 0.25).any():
                return True
    return False


def _measure(flight: Flight, campaign: Campaign, victim: int, rng: np.random.Generator) -> None:
    """Draw both receivers' own errors, and put the atmosphere's difference and the fault on the rover."""
    for receiver in flight.rover, flight.base:
        receiver.measure(campaign.truth, rng, None)
    rover = flight.rover.observed
    seconds = (rover["time_ns"] - rover["time_ns"][0]) / SECOND_NS
    sights = rover["azimuth_rad"].astype(float), rover["elevation_rad"].astype(float)
    ionosphere_m, troposphere_m = delays_m(campaign.truth, flight.enu_m / 1000, seconds, *sights, rng)
    dispersed_m = ionosphere_m[..., None] * (rover["wavelength_m"] / L1_M) ** 2
    for field, sign, fault_m in zip(("code_m", "phase_m"), (1, -1), campaign.fault_m, strict=True):
        alike_m = troposphere_m + fault_m * (rover["satellite"] == victim)
        rover[field] += alike_m[..., None] + sign * dispersed_m


def _solve(singles: np.ndarray, settings: Settings) -> np.ndarray:
    fixing, batches = BootstrapFixing(settings), []
    fixing.push(FloatSolution(settings).process(singles))
    fixing.finish()
    while len(batch := fixing.pull(len(singles))):
        batches.append(batch)
    return ProtectionLevel(settings).process(np.concatenate(batches, dtype=FIXED))


@contextlib.contextmanager
def _watched(times_ns: np.ndarray) -> Iterator[np.ndarray]:
    """Make the passes go one epoch at a time, and keep the `KNOWN` records (pass, epoch, ledger) of each."""
    run: Any = passes._run
    knowns = np.zeros((2, len(times_ns), 2), ledger.KNOWN)
    as_bytes, places = knowns.view(np.uint8), {time_ns: i for i, time_ns in enumerate(times_ns.tolist())}
    visits = np.zeros(len(times_ns), int)

    def stepwise(batch: np.ndarray, state: Any, room: Any, *rest: Any) -> tuple[int, int, bool]:
        free = 0
        for i, time_ns in enumerate(batch["time_ns"].tolist()):
            room[0]["constraints"] = 0
            freed, _, due = run(batch[i : i + 1], state, room, *rest[:-1], rest[-1][i : i + 1])
            epoch, free = places[time_ns], i + 1 if freed else free
            as_bytes[visits[epoch], epoch] = room[0][:2].view(np.uint8)
            visits[epoch] += 1
            if due:
                return free, i + 1, True
        return free, len(batch), False

    with mock.patch.object(passes, "_run", stepwise):
        yield knowns
