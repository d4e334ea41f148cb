"""Numbers as they read in a sentence."""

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
