"""A job: two opened recordings, their ephemerides, and every choice that solving them needs."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from srgps.error_model import PRESETS
from srgps.errors import InputError, log
from srgps.files.atomic import StrPath
from srgps.formats.tables.attitude import read_attitude
from srgps.gnss.navigation import Navigation
from srgps.inputs.opening import open_inputs
from srgps.recording import Recording, first_epochs, logbook_of
from srgps.settings import Settings
from srgps.stages.observables.antennas import Turning
from srgps.stages.observables.signal_choice import SAMPLE_EPOCHS, SignalPlan, negotiate
from srgps.stages.touchdown.stage import LEVER_SIGMA_M, Touchdown
from srgps.survey.antennas import Retyped, calibrations_for, turning_of
from srgps.survey.base_check import check_base
from srgps.survey.markers import with_heights


@dataclass(frozen=True)
class Job:
    """Made by `prepare`. It holds no state, so it can be run more than once."""

    rover: Recording
    base: Recording
    navigation: Navigation
    settings: Settings
    plans: tuple[SignalPlan, SignalPlan]
    antennas: Mapping[str, np.ndarray] | None = None
    deck: Touchdown | None = None
    #: Of the rover's antenna and the base's, where the attitude is known.
    turnings: tuple[Turning | None, Turning | None] = None, None


def prepare(
    rover: Any,
    base: Any,
    nav: Any,
    settings: Settings,
    *,
    start_ns: int | None = None,
    end_ns: int | None = None,
    conf: Any = None,
    week: int | None = None,
    date: Any = None,
    **options: Any,
) -> Job:
    """Open the inputs, and `assemble` them with the `options`."""
    bands = 1 if settings.architecture == "sequential" else 2
    opened = open_inputs(rover, base, nav, start_ns, end_ns, conf, week, date, bands=bands)
    return assemble(*opened, settings, **options)


def assemble(
    rover: Recording,
    base: Recording,
    navigation: Navigation,
    settings: Settings,
    *,
    antex: StrPath | None = None,
    lever_arm_m: Sequence[float] | None = None,
    lever_sigma_m: float = LEVER_SIGMA_M,
    attitude: StrPath | None = None,
) -> Job:
    """Agree on signals and antennas, and fill in what the settings leave to the inputs."""
    if (lever_arm_m is None) != (attitude is None):
        raise InputError("a touchdown point needs both a lever arm and the ship's attitude file. Give both.")
    deck = turning = None
    if lever_arm_m is not None and attitude is not None:
        ship = read_attitude(attitude)
        deck = Touchdown(lever_arm_m, ship, lever_sigma_m)
        turning = None if antex is None else turning_of(ship)
    rover = Retyped(rover, settings.rover_antenna) if settings.rover_antenna else rover
    base = Retyped(base, settings.base_antenna) if settings.base_antenna else base
    antennas = None if antex is None else calibrations_for(antex, rover, base)
    if settings.model is None and (rover.sdr or base.sdr):
        log.info("The input is from a software receiver, so the `sdr` error model is used.")
        settings = dataclasses.replace(settings, model=PRESETS["sdr"])
    plans = negotiate(first_epochs(rover, SAMPLE_EPOCHS), first_epochs(base, SAMPLE_EPOCHS))
    settings = with_heights(settings, logbook_of(base).station_at(0))
    check_base(base, navigation, settings)
    return Job(rover, base, navigation, settings, plans, antennas, deck, (None, turning))
