"""A block for each stage of the chain. Each makes its stage from the settings."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from srgps.blocks.base import Block, StageBlock
from srgps.blocks.holding import HoldingBlock
from srgps.blocks.messages import EPHEMERIS_PORT, ephemerides_of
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
    """The rover's `FILTERED` (input 0) and the base's (input 1) to `PAIRED`. It ends when either does."""

    def __init__(
        self,
        settings: Settings,
        *,
        stage: double_difference.DoubleDifference | None = None,
        takes: np.dtype = FILTERED,
    ) -> None:
        pairing = stage or double_difference.DoubleDifference(settings)
        super().__init__("Double Difference", [takes, takes], pairing.layout)
        self._stage = pairing
        self._speaks = stage is None  # Whoever gave the stage reads its counters.

    def step(self, inputs: list[np.ndarray], room: int) -> np.ndarray:
        paired, rover_used, base_used = self._stage.process(inputs[0][:room], inputs[1][:room])
        self.consume(0, rover_used)
        self.consume(1, base_used)
        return paired

    def close(self) -> None:
        if self._speaks and not self._stage.paired and self._stage.rover_skipped + self._stage.base_skipped:
            log.warning("the rover and the base shared no epoch. Check that both cover the same time.")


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
    """`FIXED` to `SOLUTION`."""

    def __init__(self, settings: Settings) -> None:
        stage = protection.ProtectionLevel(settings)
        markers = Markers(settings)
        super().__init__(
            "Protection Level", lambda fixed: markers.process(stage.process(fixed)), FIXED, SOLUTION
        )
