"""The Qt display, drawn off screen."""

import types

import numpy as np
import pytest
from PyQt5.QtWidgets import QApplication

from srgps.blocks import display, panel
from srgps.gnss.time import SECOND_NS
from srgps.records import SOLUTION, Reason, Status
from srgps.settings import Settings


@pytest.fixture(scope="module")
def application():
    return QApplication.instance() or QApplication(["test", "-platform", "offscreen"])


@pytest.fixture
def screen(application, monkeypatch):
    clock = types.SimpleNamespace(now_s=0.0, monotonic=lambda: clock.now_s)
    monkeypatch.setattr(display, "time", clock)
    block = display.Display(Settings(), span_s=600, stale_s=2)
    block.clock, block.consume = clock, lambda port, count: None
    block.show = lambda records: block.step([records], len(records))
    return block


def solutions(count=1, rate_hz=1):
    records = np.zeros(count, SOLUTION)
    records["time_ns"] = 1_400_000_000 * SECOND_NS + np.arange(count) * SECOND_NS // rate_hz
    records["base_m"], records["enu_m"] = (6.4e6, 0, 0), (3, 4, 12)
    records["status"], records["available"], records["vpl_m"], records["hpl_m"] = (
        Status.FIXED,
        True,
        0.1111,
        0.05,
    )
    records["vpl_fault_free_m"], records["hpl_fault_free_m"], records["base_age_s"] = 0.0811, 0.031, 12.04
    records["count"], records["satellite"][:, :2], records["elevation_rad"] = 2, (5, 407), 0.5
    return records


def green_pixels(screen):
    image = screen.widget.grab().toImage()
    pixels = np.frombuffer(image.constBits().asstring(image.byteCount()), np.uint32)
    return int((pixels & 0xFFFFFF == 0x14804A).sum())


def test_a_fresh_solution_is_shown_with_its_level_rounded_up(screen):
    screen.show(solutions())
    verdict, _, cells = panel.readout(screen.view())
    assert (verdict, cells["VPL"], cells["Up"], cells["Range"]) == (
        "FIXED: available",
        "0.12 m",
        "12.000 m",
        "13.0 m",
    )
    assert green_pixels(screen) > 5000


def test_the_fault_free_levels_and_the_bases_age_are_shown(screen):
    screen.show(solutions())
    cells = panel.readout(screen.view())[2]
    assert (cells["Fault-free VPL"], cells["Fault-free HPL"], cells["Base age"]) == (
        "0.09 m",
        "0.04 m",
        "12.0 s",
    )
    assert screen.view().fault_free_vpl_m.tolist() == [0.0811]


def test_the_limit_that_is_drawn_can_change(screen):
    screen.show(solutions(300))
    before = green_pixels(screen)
    screen.set_limits(Settings(val_m=0.1))
    assert screen.view().val_m == 0.1 and green_pixels(screen) < before


@pytest.mark.parametrize("cause", ["silence", "end", "fault"])
def test_a_stale_level_is_never_shown(screen, cause):
    screen.show(solutions(50))
    if cause == "silence":
        screen.clock.now_s = 2.01
    elif cause == "end":
        screen.stop()
    else:
        screen.watch.fault = ValueError("it broke")
        screen.watch.started = True
    verdict, _, cells = panel.readout(screen.view())
    assert verdict == {"silence": "No solution for 2 s", "end": "The stream has ended"}.get(
        cause, "Stopped: it broke"
    )
    assert set(cells.values()) == {"-"}
    assert green_pixels(screen) == 0


def test_an_alert_has_no_level(screen):
    records = solutions(2)
    records["status"][1], records["reason"][1] = Status.ALERT, Reason.FIXED_RESIDUALS
    screen.show(records)
    verdict, _, cells = panel.readout(screen.view())
    assert (verdict, cells["VPL"], cells["HPL"]) == ("ALERT: fixed residuals", "-", "-")
    assert screen.view().vpl_m.tolist() == [0.1111, np.inf] and cells["Fault-free VPL"] == "-"


def test_the_history_is_bounded_and_hides_no_peak(screen):
    records = solutions(8000, rate_hz=10)
    records["vpl_m"][[100, 7005]] = 90, 40
    for start in range(0, len(records), 333):
        screen.show(records[start : start + 333])
    view = screen.view()
    assert (len(view.vpl_m), view.vpl_m.max(), view.places[-1]) == (display.SLOTS, 40, 1)
