"""Advice on the satellites and signals that a run had, whatever its architecture."""

import numpy as np

from srgps.gnss.signals import SYSTEM_NAMES, SYSTEMS
from srgps.report.evidence import Evidence
from srgps.report.wording import percent
from srgps.settings import Settings

MANY_SATELLITES = 14
_BROKEN_SHARE = 0.05  # Arcs that restart at more than this share of epochs are too short to converge.
_DEFAULT_MASK_DEG = Settings().mask_deg
_HIGH_MASK_DEG = 25


def more_satellites(evidence: Evidence, settings: Settings) -> str:
    """How to have more, by the flags that leave some out or else by the receivers."""
    used = np.flatnonzero(evidence.seen.reshape(len(SYSTEMS), -1).any(axis=1))
    cures = []
    if set(settings.systems) != set(SYSTEMS):
        cures.append(f"--systems {SYSTEMS} uses every system in the files")
    elif len(used) == 1:
        cures.append(
            f"only {SYSTEM_NAMES[used[0]]} was usable, so log more systems and give their navigation files"
        )
    if settings.mask_deg > _DEFAULT_MASK_DEG:
        cures.append(f"--mask {settings.mask_deg:g} leaves low ones out")
    if settings.cn0_mask_dbhz:
        cures.append(f"--cn0-mask {settings.cn0_mask_dbhz:g} leaves weak ones out")
    if settings.exclude:
        cures.append(f"--exclude leaves out {', '.join(settings.exclude)}")
    return f"More satellites would help: {'; '.join(cures) or 'log every system, under an open sky'}."


def higher_mask(settings: Settings) -> str:
    """The way to leave out the likeliest reflections. A C/N0 mask can make levels larger under trees."""
    if settings.mask_deg >= _HIGH_MASK_DEG:
        return ""
    return f"Low satellites suffer most: try --mask {_HIGH_MASK_DEG}."


def broken_arcs(evidence: Evidence) -> str:
    """Why arcs are too short, if they are. Each satellite's first arc is no break."""
    first = np.count_nonzero(evidence.seen)
    chances, breaks = evidence.seen.sum() - first, evidence.new_arcs.sum() - first
    if breaks <= _BROKEN_SHARE * chances:
        return ""
    flagged, slips = min(evidence.flagged.sum(), chances), evidence.slips.sum()
    if flagged > max(breaks, chances) / 2:
        often = (
            "every epoch" if flagged > 0.95 * chances else f"{percent(flagged, chances)} of the measurements"
        )
        return (
            f"Loss of lock is flagged on {often}, and each flag starts that carrier afresh, so nothing "
            "converges. Turn off duty cycling in the receiver, or check the converter that set the LLI flags."
        )
    cause = "cycle slips" if slips > breaks / 2 else "gaps in tracking"
    return (
        f"Carrier arcs last {chances / breaks:.0f} epochs on average, because of {cause}, which is too short "
        "to converge. Give the antennas a clearer sky, or log at a higher rate."
    )
