"""Advice for levels with no split by source: the paper's architectures', and those read from a file."""

import math

from srgps.gnss.combinations import wavelengths_m, widelane_code_gains
from srgps.numerics.probability import normal_quantile
from srgps.report.evidence import Evidence, Typical, Widelanes
from srgps.report.sky_advice import MANY_SATELLITES, broken_arcs, more_satellites
from srgps.report.wording import about, counted, duration
from srgps.settings import Settings

_LONG_BASELINE_M = 2000.0
_LONGEST_PASS_S = 4 * 3600


def not_fixed(typical: Typical, evidence: Evidence, settings: Settings) -> list[str]:
    """Why integers were left float."""
    state = (
        f"On average {typical.fixed} of {typical.ambiguities} could be fixed at a risk of "
        f"{settings.fix_risk:g}, with {counted(typical.satellites, 'satellite')}."
    )
    if broken := broken_arcs(evidence):
        return [broken, state]
    sentences, range_m = [state, widened(typical)], settings.error_model.redundancy_range_m
    if typical.length_m > range_m and settings.architecture != "widelane":
        sentences.append(
            f"The model allows only the widelane filter beyond {range_m:.0f} m (redundancy_range_m)."
        )
    elif typical.length_m > _LONG_BASELINE_M:
        sentences.append(f"At about {about(typical.length_m)} apart the atmosphere hides the integers.")
    if settings.architecture != "sequential":
        sentences.append(_widelane_progress(evidence.widelanes, settings) if evidence.widelanes else "")
        sentences.append(
            "--architecture sequential also learns from the satellites' motion, and fixes sooner."
        )
    elif settings.forward_only:
        sentences.append("A forward run needs time to converge: on files, leave out --forward-only.")
    return [*sentences, more_satellites(evidence, settings) if typical.satellites < MANY_SATELLITES else ""]


def above_limit(typical: Typical, evidence: Evidence, settings: Settings) -> list[str]:
    """Why a level is large although the integers are fixed."""
    return [
        broken_arcs(evidence),
        widened(typical),
        "The widelane's noise is six times L1's: --architecture sequential or l1l2 gives smaller levels."
        if settings.architecture.startswith("widelane")
        else "",
        more_satellites(evidence, settings) if typical.satellites < MANY_SATELLITES else "",
    ]


def widened(typical: Typical) -> str:
    """What the monitors did to the sigmas, if anything."""
    return (
        f"The data is noisier than the model, so sigmas were widened about {typical.widening:.1f} times."
        if typical.widening >= 1.1
        else ""
    )


def _widelane_progress(widelanes: Widelanes, settings: Settings) -> str:
    """How long the geometry-free filter needs to fix the widelanes: a rough guide, for GPS L1 and L2."""
    model = settings.error_model
    # Double differences share a master, so the first rounding helps the rest, and takes most of the budget.
    needed_cycles = 0.5 / normal_quantile(settings.fix_risk)
    if widelanes.sigma_cycles <= needed_cycles:
        return "The widelane filter has converged for most satellites, and the rest rose or slipped lately."
    floor_cycles2 = (2 * model.code_bias_m * math.hypot(*widelane_code_gains(*wavelengths_m(1, 1, 2)))) ** 2
    needed_s = math.inf
    if needed_cycles**2 > floor_cycles2:
        # Averaging for a time T is worth about 1 + T / (2 tau) independent samples.
        ratio = (widelanes.sigma_cycles**2 - floor_cycles2) / (needed_cycles**2 - floor_cycles2)
        needed_s = (2 * model.code_tau_s + widelanes.age_s) * ratio - 2 * model.code_tau_s
    ran, sky = (
        f"The widelane filter ran {duration(widelanes.age_s)}",
        counted(widelanes.satellites, "satellite"),
    )
    if needed_s < _LONGEST_PASS_S:
        return f"{ran} and needs about {duration(float(f'{needed_s / 60:.2g}') * 60)} with {sky}."
    return (
        f"{ran} and reached {widelanes.sigma_cycles:.2f} cycles. With {sky} it needs {needed_cycles:.2f}, "
        "which takes longer than a satellite's pass at the model's code noise and bias "
        "(`gr-srgps calibrate` measures yours)."
    )
