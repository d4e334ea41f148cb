"""A job: two opened recordings, their ephemerides, and every choice that solving them needs."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from srgps.error_model import PRESETS
from srgps.errors import InputError, log
from srgps.files.atomic import StrPath
from srgps.formats.products.antex import read_antex
from srgps.formats.tables.attitude import read_attitude
from srgps.gnss.navigation import Navigation
from srgps.inputs.opening import open_inputs
from srgps.recording import Recording, first_epochs
from srgps.settings import Settings
from srgps.stages.observables.antennas import Turning
from srgps.stages.observables.signal_choice import SAMPLE_EPOCHS, SignalPlan, negotiate
from srgps.stages.touchdown.stage import LEVER_SIGMA_M, Touchdown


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
    antex: StrPath | None = None,
    lever_arm_m: Sequence[float] | None = None,
    lever_sigma_m: float = LEVER_SIGMA_M,
    attitude: StrPath | None = None,
) -> Job:
    """Open the inputs, agree on signals, and choose the error model if the settings leave that open."""
    if (lever_arm_m is None) != (attitude is None):
        raise InputError("a touchdown point needs both a lever arm and the ship's attitude file. Give both.")
    deck = None
    if lever_arm_m is not None and attitude is not None:
        deck = Touchdown(lever_arm_m, read_attitude(attitude), lever_sigma_m)
    antennas = None if antex is None else read_antex(antex)
    rover, base, navigation = open_inputs(rover, base, nav, start_ns, end_ns, conf, week, date)
    if settings.model is None and (rover.sdr or base.sdr):
        log.info("The input is from a software receiver, so the `sdr` error model is used.")
        settings = dataclasses.replace(settings, model=PRESETS["sdr"])
    plans = negotiate(first_epochs(rover, SAMPLE_EPOCHS), first_epochs(base, SAMPLE_EPOCHS))
    return Job(rover, base, navigation, settings, plans, antennas, deck)
