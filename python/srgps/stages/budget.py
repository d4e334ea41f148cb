"""How the integrity risk is shared out. docs/integrity.md has the same as a table."""

import numpy as np

from srgps.compiled import kernel
from srgps.record import Record
from srgps.settings import Settings

_SUBSET_FIX_SHARE = 1 / 18  # Of what wrong fixes leave of the integrity risk: 5e-9 by default.
_MOST_FOR_PAIRS = 0.92
#: Of what wrong fixes leave of the integrity risk, `share_out` never gives the error less.
LEAST_SHARE = (1 - _MOST_FOR_PAIRS) * (1 - _SUBSET_FIX_SHARE) / 2
LOOSEST_SUBSET_RISK = 0.01
#: The log of the most by which the shares of two subsets differ.
MOST_UNEVEN = 2.5

RISKS = np.dtype(
    [(name, "f8") for name in ("integrity", "fix", "subset_fix", "fault_prior", "false_alarm")], align=True
)


class Risks(Record):
    """One `RISKS` record."""


def risks_of(settings: Settings) -> Risks:
    """The settings' probabilities, for kernels."""
    integrity, fix = settings.integrity_risk, settings.fix_risk
    subset_fix = (integrity - fix) * _SUBSET_FIX_SHARE if fix else 0.0
    return np.array(
        [(integrity, fix, subset_fix, settings.satellite_fault_prior, settings.false_alarm_rate)], RISKS
    )[0]


@kernel
def fault_free_risk(integrity_risk: float, p_incorrect_fix: float) -> float:
    """What is left for the error of a right fix when no fault is allowed for (Heo and Pervan, eq. 11)."""
    return (integrity_risk - p_incorrect_fix) / (1 - p_incorrect_fix)


@kernel
def two_faults(satellites: int, fault_prior: float) -> float:
    """The chance that two or more are faulty at once."""
    return satellites * (satellites - 1) / 2 * fault_prior**2


@kernel
def share_out(risks: Risks, p_wrong_fixes: float, satellites: int) -> tuple[float, float, bool]:
    """The risk for the error of all satellites together, and on average for a subset's, given its fault.

    Also returns whether two faults at once are paid for in full.
    """
    left, pairs = risks["integrity"] - p_wrong_fixes, two_faults(satellites, risks["fault_prior"])
    half = (left - min(pairs, _MOST_FOR_PAIRS * left)) / 2
    return (
        half,
        min(half / (satellites * risks["fault_prior"]), LOOSEST_SUBSET_RISK),
        pairs <= _MOST_FOR_PAIRS * left,
    )


@kernel
def subset_fix_risk(risks: Risks, satellites: int) -> float:
    """The chance of a wrong fix that each subset may take, given that the satellite left out is faulty."""
    return min(risks["subset_fix"] / (satellites * risks["fault_prior"]), LOOSEST_SUBSET_RISK)
