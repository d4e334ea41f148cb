"""The Qt display block, and what it knows. `panel` does the drawing."""

import threading
import time

import numpy as np

from srgps.blocks.base import FunctionSink
from srgps.blocks.view import View
from srgps.formats.outputs.columns import has_level
from srgps.gnss.time import SECOND_NS
from srgps.ranges import check_range
from srgps.records import SOLUTION
from srgps.settings import Settings

#: The plot's span is cut into this many slots, and each keeps its worst epoch.
SLOTS = 600


class Display(FunctionSink):
    """Shows `SOLUTION` records in `widget`. What is older than `stale_s` is never shown as current."""

    def __init__(
        self, settings: Settings, title: str = "", span_s: float = 600, stale_s: float = 1.5
    ) -> None:
        from srgps.blocks.panel import Panel

        check_range("the display's span", span_s, 1, 31 * 86_400)
        check_range("the display's stale time", stale_s, 0.01, 3600)
        super().__init__(self._take, SOLUTION, "Display")
        self._slot_ns, self._stale_s = round(span_s * SECOND_NS / SLOTS), stale_s
        self._lock = threading.Lock()
        self._worst_m: dict[int, tuple[float, float]] = {}  # With a fault allowed for, and with none.
        self._val_m = settings.val_m
        self._latest: np.void | None = None
        self._arrived_s = 0.0
        self._ended = False
        self.widget = Panel(self.view, title or settings.architecture, span_s)

    def set_limits(self, settings: Settings) -> None:
        """Draw the vertical alert limit of these settings from now on."""
        self._val_m = settings.val_m

    def _take(self, solutions: np.ndarray) -> None:
        slots = (solutions["time_ns"] // self._slot_ns).tolist()
        both_m = solutions["vpl_m"], solutions["vpl_fault_free_m"]
        levels_m, free_levels_m = np.where(has_level(solutions), both_m, np.inf).tolist()
        with self._lock:
            if slots[0] < next(reversed(self._worst_m), 0):  # A source has started over.
                self._worst_m.clear()
            for slot, level_m, free_m in zip(slots, levels_m, free_levels_m, strict=True):
                worst_m, worst_free_m = self._worst_m.get(slot, (0.0, 0.0))
                self._worst_m[slot] = max(level_m, worst_m), max(free_m, worst_free_m)
            while (oldest := next(iter(self._worst_m))) <= slots[-1] - SLOTS:
                del self._worst_m[oldest]
            self._latest, self._arrived_s, self._ended = solutions[-1], time.monotonic(), False

    def close(self) -> None:
        self._ended = True

    def view(self) -> View:
        """The state now. Any thread may ask."""
        with self._lock:
            slots = np.array(list(self._worst_m))
            vpl_m, free_m = np.reshape(list(self._worst_m.values()), (-1, 2)).T
            latest, age_s = self._latest, time.monotonic() - self._arrived_s
        notice = (
            f"Stopped: {self.watch.fault}" if self.watch.fault
            else "The stream has ended" if self._ended
            else "Waiting for the first solution" if latest is None
            else f"No solution for {age_s:.0f} s" if age_s > self._stale_s
            else ""
        )  # fmt: skip
        places = 1 - (slots[-1:] - slots) / SLOTS
        return View(None if notice else latest, notice, places, vpl_m, free_m, self._val_m)
