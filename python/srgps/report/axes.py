"""The ranges and tick marks of the report's charts."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from srgps.gnss.time import SECOND_NS, to_datetime
from srgps.report.wording import signed

MARGIN_LETTERS = 7  # What fits beside a chart.
_DAY_S = 86_400
_TIME_STEPS_S = (
    1,
    2,
    5,
    10,
    15,
    30,
    60,
    120,
    300,
    600,
    900,
    1800,
    3600,
    7200,
    10_800,
    21_600,
    43_200,
    _DAY_S,
)
_MOST_TIME_TICKS = 9


class Axis(NamedTuple):
    """A range of values, and the label at each tick."""

    low: float
    high: float
    ticks: dict[float, str]
    logarithmic: bool = False

    def share(self, values: ArrayLike) -> np.ndarray:
        """How far along the axis values lie, from 0 to 1. Those beyond it stay at its ends."""
        inside = np.clip(values, self.low, self.high)
        if self.logarithmic:
            return np.log(inside / self.low) / math.log(self.high / self.low)
        return (inside - self.low) / (self.high - self.low)


def _extent(values: ArrayLike, default: float) -> tuple[float, float]:
    finite = np.asarray(values, float)[np.isfinite(values)]
    return (finite.min(), finite.max()) if finite.size else (default, default)


def linear_axis(values: ArrayLike, least_span: float, most_ticks: int = 5) -> Axis:
    """An axis that holds all the values, with a little room. It has two ticks or more."""
    low, high = _extent(values, 0.0)
    room = max(least_span - (high - low), 0.08 * (high - low)) / 2
    low, high = low - room, high + room
    power = math.floor(math.log10((high - low) / most_ticks))
    steps = [size * 10.0**power for size in (1, 2, 5, 10)]
    steps = [step for step in steps if math.floor(high / step) > math.ceil(low / step)]
    step = next((step for step in steps if step * most_ticks >= high - low), steps[-1])
    places = max(-math.floor(math.log10(step) + 1e-9), 0)
    ticks = (k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1))
    return Axis(low, high, {tick: signed(tick, places) for tick in ticks})


def shortened(axis: Axis) -> tuple[Axis, str]:
    """A linear axis whose labels fit a margin, and words for what was taken off them, such as ` less 886`."""
    if max(map(len, axis.ticks.values())) <= MARGIN_LETTERS:
        return axis, ""
    offset = round((axis.low + axis.high) / 2)
    ticks = {tick: signed(tick - offset, len(text.partition(".")[2])) for tick, text in axis.ticks.items()}
    return axis._replace(ticks=ticks), f" {'less' if offset > 0 else 'plus'} {abs(offset)}"


def log_axis(values: ArrayLike) -> Axis:
    """Whole decades that hold all the values, which are positive."""
    low, high = _extent(values, 1.0)
    first = math.floor(math.log10(low) + 1e-9)
    last = max(math.ceil(math.log10(high) - 1e-9), first + 1)
    powers = range(last, first - 1, -math.ceil((last - first) / 7))
    labels = {10.0**power: f"{10.0**power:g}" if first >= -4 else f"1e{power}" for power in powers}
    if last - first <= 2 and first >= -4:
        labels |= {3 * 10.0**power: f"{3 * 10.0**power:g}" for power in range(first, last)}
    return Axis(10.0**first, 10.0**last, labels, logarithmic=True)


def time_axis(first_ns: int, last_ns: int) -> Axis:
    """Seconds since `first_ns`, labelled at round GPS times."""
    span_s = max((last_ns - first_ns) / SECOND_NS, 2.0)
    least_s = span_s / _MOST_TIME_TICKS
    step_s = next((step for step in _TIME_STEPS_S if step >= least_s), math.ceil(least_s / _DAY_S) * _DAY_S)
    form = "%H:%M:%S" if step_s < 60 else "%H:%M" if span_s < 1.5 * _DAY_S else "%m-%d %H:%M"
    step_ns = step_s * SECOND_NS
    times_ns = range(-(-first_ns // step_ns) * step_ns, first_ns + round(span_s * SECOND_NS) + 1, step_ns)
    return Axis(0.0, span_s, {(t - first_ns) / SECOND_NS: to_datetime(t).strftime(form) for t in times_ns})
