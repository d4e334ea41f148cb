"""A block for each stage of the chain. Each makes its stage from the settings."""

import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from srgps.blocks.base import PATIENCE_S, Block, StageBlock
from srgps.blocks.holding import HoldingBlock
from srgps.blocks.messages import EPHEMERIS_PORT, ephemerides_of
from srgps.blocks.waiting import BaseWait
from srgps.errors import log
from srgps.formats.products.antex import read_antex
from srgps.formats.tables.attitude import read_attitude
from srgps.gnss.navigation import Navigation
from srgps.records import EPOCH, FILTERED, FIXED, FLOAT, OBSERVED, PAIRED, SOLUTION
from srgps.settings import Settings
from srgps.stages.differencing import stage as double_difference
from srgps.stages.fixing import stage as fixing
from srgps.stages.floating import stage as float_solution
from srgps.stages.geometry_free import stage as geometry_free
from srgps.stages.observables import stage as observables
from srgps.stages.observables.antennas import with_antenna
from srgps.stages.observables.signal_choice import SignalPlan
from srgps.stages.protection import stage as protection
from srgps.stages.touchdown import stage as deck
from srgps.survey.markers import Markers
from srgps.survey_settings import antenna_type


class Observables(StageBlock):
    """`EPOCH` to `OBSERVED`, with ephemerides from the `ephemeris` message port.

    `signals` names the pairs to prefer, as in `G1C2L E1C7Q`. `antex` is a file of phase-centre offsets.
    `antenna` is the antenna's type there, if the source names none or the wrong one.
    """

    def __init__(
        self,
        settings: Settings,
        signals: str = "",
        antex: str = "",
        antenna: str = "",
    ) -> None:
        stage = observables.Observables(
            settings, Navigation(), SignalPlan.parse(signals), read_antex(antex) if antex else None
        )
        name = antenna_type(antenna) if antenna else None
        super().__init__(
            "Observables", lambda epochs: stage.process(with_antenna(epochs, name)), EPOCH, OBSERVED
        )
        self.listen(EPHEMERIS_PORT, lambda message: stage.navigation.add(ephemerides_of(message)))


class GeometryFreeFilter(StageBlock):
    """`OBSERVED` to `FILTERED`."""

    def __init__(self, settings: Settings) -> None:
        stage = geometry_free.GeometryFreeFilter(settings)
        super().__init__("Geometry-Free Filter", stage.process, OBSERVED, FILTERED)


class DoubleDifference(Block):
    """The rover's `FILTERED` (input 0) and the base's (input 1) to `PAIRED`. It ends when either does.

    With a live source and `forward_only`, it goes on without a base that is `base_wait_s` overdue. A graph of
    files always waits, so that its rows do not depend on timing.
    """

    def __init__(
        self,
        settings: Settings,
        base_wait_s: float = 1.0,
        *,
        stage: double_difference.DoubleDifference | None = None,
        takes: np.dtype = FILTERED,
    ) -> None:
        pairing = stage or double_difference.DoubleDifference(settings)
        super().__init__("Double Difference", [takes, takes], pairing.layout)
        self._stage = pairing
        self._speaks = stage is None  # Whoever gave the stage reads its counters.
        self._wait, self._forward_only = BaseWait(base_wait_s), settings.forward_only
        self.set_blkd_input_timer_value(round(1000 * PATIENCE_S))  # How often `forecast` is asked again.

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        impatient = self._forward_only and self.watch.live and not self.watch.linked
        return [1, int(not impatient or self._wait.holds(time.monotonic()))]

    def step(self, inputs: list[np.ndarray], room: int) -> np.ndarray:
        rover, base = inputs[0][:room], inputs[1][:room]
        if alone := not len(base):
            rover = rover[: self._wait.release(rover["time_ns"], time.monotonic())]
        paired, rover_used, base_used = self._stage.process(rover, base, base_ended=alone)
        if not alone:
            self._wait.hear(base["time_ns"][:base_used], time.monotonic())
        self.consume(0, rover_used)
        self.consume(1, base_used)
        return paired

    def close(self) -> None:
        if self._speaks and not self._stage.paired and self._stage.rover_skipped + self._stage.base_skipped:
            log.warning("the rover and the base shared no epoch. Check that both cover the same time.")
        elif self._speaks and (skipped := self._stage.rover_skipped):
            self.watch.summaries.append(f"{skipped} of the rover's epochs had no base data, and so no row.")


class FloatSolution(StageBlock):
    """`PAIRED` to `FLOAT`."""

    def __init__(self, settings: Settings) -> None:
        super().__init__("Float Solution", float_solution.FloatSolution(settings).process, PAIRED, FLOAT)


class BootstrapFixing(HoldingBlock):
    """`FLOAT` to `FIXED`. Unless the settings say `forward_only`, it holds epochs for the backward pass."""

    def __init__(self, settings: Settings) -> None:
        super().__init__("Bootstrap Fixing", fixing.BootstrapFixing(settings), FLOAT, FIXED)


class TouchdownPoint(StageBlock):
    """`FIXED` to `FIXED`, with the base moved along a lever arm: forward, starboard, down.

    `attitude` is the CSV file of the ship's heading, pitch and roll.
    """

    def __init__(
        self, lever_arm_m: Sequence[float], attitude: str, lever_sigma_m: float = deck.LEVER_SIGMA_M
    ) -> None:
        stage = deck.Touchdown(lever_arm_m, read_attitude(attitude), lever_sigma_m)
        super().__init__("Touchdown Point", stage.process, FIXED, FIXED)
        self.reads = [Path(attitude)]


class ProtectionLevel(StageBlock):
    """`FIXED` to `SOLUTION`. It sums up the run at the end, as `gr-srgps solve` does."""

    def __init__(self, settings: Settings) -> None:
        from srgps.report.summary import Summary

        super().__init__("Protection Level", self._protect, FIXED, SOLUTION)
        self._stage, self._markers = protection.ProtectionLevel(settings), Markers(settings)
        self._settings, self._summary = settings, Summary(settings)
        self._heading = ""

    def set_limits(self, settings: Settings) -> None:
        """Take the alert limits of these settings from the next batch on. Any thread may call this."""
        self._settings = self._settings.changed(val_m=settings.val_m, hal_m=settings.hal_m)

    def _protect(self, fixed: np.ndarray) -> np.ndarray:
        settings = self._settings
        if (limits_m := (float(settings.val_m), float(settings.hal_m))) != self._stage.limits_m:
            if self._summary.epochs:
                self._heading = ", since the alert limits last changed"
            self._stage.limits_m, self._summary = limits_m, type(self._summary)(settings)
        solutions = self._markers.process(self._stage.process(fixed))
        self._summary.write(solutions)
        return solutions

    def close(self) -> None:
        text = self._summary.text(flags=False)
        self.watch.summaries.append(f"{self._settings.architecture}{self._heading}: {text}")
