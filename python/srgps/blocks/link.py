"""The data link's two ends, and the publisher of solutions. Each opens its socket as it is made."""

import numpy as np

from srgps.blocks.base import PATIENCE_S, Block, SinkBlock
from srgps.blocks.messages import EPHEMERIS_PORT, ephemerides_of, ephemeris_message
from srgps.errors import log
from srgps.gnss.navigation import Navigation
from srgps.link import solutions
from srgps.link.ends import DEFAULT_ADDRESS, AircraftEnd, ShipEnd
from srgps.records import FILTERED, SOLUTION
from srgps.settings import Settings


class LinkPublisher(SinkBlock):
    """Sends the ship's `FILTERED` records, and the ephemerides that come to its `ephemeris` port."""

    def __init__(self, settings: Settings, address: str = DEFAULT_ADDRESS, keys: str = "") -> None:
        navigation = Navigation()
        ship = ShipEnd(settings, navigation, address, keys or None)
        super().__init__("Link Publisher", lambda: ship, FILTERED)
        self.listen(EPHEMERIS_PORT, lambda message: navigation.add(ephemerides_of(message)))
        #: The address in use, with the port filled in if it was `*`.
        self.address = ship.address


class LinkSubscriber(Block):
    """For each of the aircraft's `FILTERED` records, gives the ship's, or an empty one with a reason."""

    def __init__(
        self, settings: Settings, address: str = DEFAULT_ADDRESS, keys: str = "", wait_s: float = 0.25
    ) -> None:
        super().__init__("Link Subscriber", [FILTERED], FILTERED)
        if not settings.forward_only:
            log.warning("the Settings ask for a backward pass, which holds a live run's epochs back.")
        self._publish = self.announce(EPHEMERIS_PORT)
        self._aircraft = AircraftEnd(settings, address, keys or None, wait_s)

    def open(self) -> None:
        self.watch.linked = True

    def step(self, inputs: list[np.ndarray], room: int) -> np.ndarray:
        if room < 2:
            return inputs[0][:0]
        base, used = self._aircraft.base_for(inputs[0], room // 2, PATIENCE_S)
        if len(ephemerides := self._aircraft.new_ephemerides()):
            self._publish(ephemeris_message(ephemerides))
        self.consume(0, used)
        return base

    def close(self) -> None:
        self._aircraft.close()


class SolutionPublisher(SinkBlock):
    """Sends each `SOLUTION` record as JSON."""

    def __init__(self, address: str = solutions.DEFAULT_ADDRESS) -> None:
        publisher = solutions.SolutionPublisher(address)
        super().__init__("Solution Publisher", lambda: publisher, SOLUTION)
        #: The address in use, with the port filled in if it was `*`.
        self.address = publisher.address
