"""Numbers as they read in a sentence."""

import math
from collections.abc import Sequence

from srgps.formats.outputs.columns import round_up


def counted(count: int, noun: str) -> str:
    """A count with its noun, which has a regular plural."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def percent(part: float, whole: float) -> str:
    """A share, which reads 0 or 100 % only when it is exactly that."""
    share = 100 * part / whole if whole else 0.0
    if 0 < share < 0.1:
        return "under 0.1 %"
    return f"{share if share == 100 else min(round(share, 1), 99.9):g} %"


def duration(seconds: float) -> str:
    """A span of time, in the unit that suits it."""
    if seconds < 120:
        return f"{seconds:.3g} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{round(seconds / 3600, 1):g} h"


def metres(level_m: float) -> str:
    """A protection level, rounded up."""
    places = 3 if level_m < 1 else 2 if level_m < 10 else 1
    return f"{round_up(level_m, places):.{places}f} m"


def about(length_m: float) -> str:
    """A length that promises nothing, to two figures."""
    length_m = float(f"{round(length_m, 6):.2g}")  # A tie must not depend on the order of a sum.
    return f"{length_m:g} m" if length_m < 1000 else f"{length_m / 1000:g} km"


def listed(items: Sequence[str]) -> str:
    """One or more items, as in `a, b and c`."""
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def signed(value: float, places: int) -> str:
    """A number with a proper minus sign, which zero never has. Nothing for NaN."""
    return f"{value:z.{places}f}".replace("-", "\N{MINUS SIGN}") if math.isfinite(value) else ""
