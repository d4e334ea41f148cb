"""The Fault Injector block."""

from typing import Any

import numpy as np

from srgps.blocks.base import StageBlock
from srgps.errors import log
from srgps.gnss.signals import satellite_list
from srgps.records import EPOCH
from srgps.simulation import faults


class FaultInjector(StageBlock):
    """`EPOCH` to `EPOCH`, with a fault of one satellite. The keywords are the fields of `Fault`."""

    def __init__(self, **fault: Any) -> None:
        super().__init__("Fault Injector", self._inject, EPOCH, EPOCH)
        self._injector = faults.FaultInjector(faults.Fault(**fault))
        self._checked: tuple[str, int] | None = None

    def set_fault(self, **fault: Any) -> None:
        """Replace the fault from the next batch on. Any thread may call this."""
        self._injector.fault = faults.Fault(**fault)

    def _inject(self, epochs: np.ndarray) -> np.ndarray:
        injector, last = self._injector, epochs[-1]
        target = satellite, band = injector.fault.satellite, injector.fault.band
        injector.seen = False
        faulty = injector.process(epochs)
        if target != self._checked and last["count"]:
            self._checked = target
            if not injector.seen:
                log.warning(
                    "the Fault Injector's %s is not tracked%s at present. These are: %s.",
                    satellite,
                    f" on band {band}" if band else "",
                    satellite_list(last["satellite"][: last["count"]].tolist(), 60),
                )
        return faulty
