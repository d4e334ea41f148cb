"""What would help, for each reason for unavailability, given what the run showed."""

import math

import numpy as np

from srgps.error_model import PRESETS
from srgps.gnss.combinations import wavelengths_m, widelane_code_gains
from srgps.gnss.signals import SYSTEM_NAMES, SYSTEMS, satellite_name
from srgps.gnss.time import SECOND_NS
from srgps.numerics.probability import normal_quantile
from srgps.records import Reason
from srgps.report.evidence import Evidence, Widelanes
from srgps.report.wording import counted, duration, metres, percent
from srgps.settings import Settings
from srgps.stages.differencing.stage import MIN_DIFFERENCES
from srgps.stages.touchdown.stage import MAX_ATTITUDE_GAP_S

_BROKEN_SHARE = 0.05  # Arcs that restart at more than this share of epochs are too short to converge.
_MANY_SATELLITES = 14
_LONG_BASELINE_M = 2000.0
_LONGEST_PASS_S = 4 * 3600
_COLD_START_S = 60.0  # A receiver has decoded the time on every band by then.
_NEARLY_ALL = 0.9
_DEFAULT_MASK_DEG = Settings().mask_deg

_WHATEVER_THE_DATA = {
    Reason.NO_EPHEMERIS: (
        "Most of the tracked satellites had no healthy orbit, as the messages at the start say. Add "
        "navigation files for their systems and the whole span."
    ),
    Reason.NO_CODE_POSITION: "One receiver's code gave no position. `gr-srgps inspect` shows its gaps.",
    Reason.NO_BASE_DATA: (
        "The base had no data recent enough (--max-base-age), or may have moved since. In a file, "
        "`gr-srgps inspect` shows its gaps. Live, check that it runs, and the link's address and keys."
    ),
    Reason.EVENT_IN_A_GAP: "The marks fell where no epochs with a level lie close on both sides. Log faster.",
    Reason.BASE_DATA_LATE: "The base's data came too late to use. Check the link's delay and losses.",
    Reason.BASE_DATA_MALFORMED: "The base's messages could not be read. Run the same version at both ends.",
    Reason.BASE_RESTARTED: "The base restarted, and lost its history. Solutions resume by themselves.",
    Reason.NO_ATTITUDE: (
        f"The attitude file has no samples within {MAX_ATTITUDE_GAP_S:g} s of each other around these "
        "epochs. Check its span and rate, and that its times are GPS time."
    ),
}


def advice(reason: Reason, evidence: Evidence, settings: Settings) -> list[str]:
    """A few sentences on the cause and its cure. Those that do not apply are empty."""
    if reason in _WHATEVER_THE_DATA:
        return [_WHATEVER_THE_DATA[reason]]
    if reason == Reason.TOO_FEW_SATELLITES:
        return _too_few(evidence, settings)
    if reason == Reason.SHORT_REDUNDANCY:
        return [
            "The levels allow for a faulty satellite, and too few others could check it. With --fault-prior "
            f"0, which assumes no fault, about {percent(evidence.fault_free, evidence.rows)} of the rows "
            "would be available.",
            _more_satellites(evidence, settings),
        ]
    if reason == Reason.AMBIGUITIES_NOT_FIXED:
        return _not_fixed(evidence, settings)
    if reason in (Reason.VPL_ABOVE_LIMIT, Reason.HPL_ABOVE_LIMIT):
        return _above_limit(reason, evidence, settings)
    return _misfit(reason, evidence)


def _too_few(evidence: Evidence, settings: Settings) -> list[str]:
    start = _cold_start(evidence) if settings.error_model == PRESETS["sdr"] else ""
    if start and evidence.too_few_at_first >= _NEARLY_ALL * evidence.epochs[Reason.TOO_FEW_SATELLITES]:
        return [start]
    usable = evidence.means(Reason.TOO_FEW_SATELLITES)[0]
    return [
        start,
        f"On average {counted(usable, 'satellite')} had code and carrier on like signals at both receivers."
        if usable
        else "A receiver had too few signals at these epochs, as happens among buildings and under trees.",
        f"A solution needs {MIN_DIFFERENCES + 1} satellites, and one more for each further system.",
        _more_satellites(evidence, settings),
        "`gr-srgps inspect ROVER BASE` lists the signals that they share.",
    ]


def _cold_start(evidence: Evidence) -> str:
    """Why a software receiver's first seconds had too few satellites, if they had."""
    if evidence.first_too_few_ns is None or evidence.first_solved_ns is None:
        return ""
    wait_s = (evidence.first_solved_ns - evidence.first_too_few_ns) / SECOND_NS
    if wait_s > _COLD_START_S:
        return ""
    return (
        f"The run began with {duration(wait_s)} of this. That is usual after a cold start, as of GNSS-SDR: a "
        "band gives no measurements until its navigation message has told the time. Start recording earlier."
    )


def _not_fixed(evidence: Evidence, settings: Settings) -> list[str]:
    reason = Reason.AMBIGUITIES_NOT_FIXED
    satellites, ambiguities, fixed = evidence.means(reason)
    state = (
        f"On average {fixed} of {ambiguities} could be fixed at a risk of {settings.fix_risk:g}, "
        f"with {counted(satellites, 'satellite')}."
    )
    if broken := _broken_arcs(evidence):
        return [broken, state]
    sentences = [state, _widened(evidence)]
    length_m, range_m = evidence.least_length_m[reason], settings.error_model.redundancy_range_m
    if range_m < length_m < math.inf and settings.architecture != "widelane":
        sentences.append(
            f"The model allows only the widelane filter beyond {range_m:.0f} m (redundancy_range_m)."
        )
    elif _LONG_BASELINE_M < length_m < math.inf:
        sentences.append(f"At {length_m / 1000:.1f} km apart or more, the atmosphere hides the integers.")
    if settings.architecture != "sequential":
        sentences.append(_widelane_progress(evidence.widelanes, settings) if evidence.widelanes else "")
        sentences.append(
            "--architecture sequential also learns from the satellites' motion, and fixes sooner."
        )
    elif settings.forward_only:
        sentences.append("A forward run needs time to converge: on files, leave out --forward-only.")
    elif evidence.widelanes and evidence.widelanes.age_s < 20 * settings.error_model.code_tau_s:
        sentences.append(f"The arcs were about {duration(evidence.widelanes.age_s)} long: record for longer.")
    return [*sentences, _more_satellites(evidence, settings) if satellites < _MANY_SATELLITES else ""]


def _broken_arcs(evidence: Evidence) -> str:
    """Why arcs are too short, if they are. Each satellite's first arc is no break."""
    first = np.count_nonzero(evidence.seen)
    chances, breaks = evidence.seen.sum() - first, evidence.new_arcs.sum() - first
    if breaks <= _BROKEN_SHARE * chances:
        return ""
    flagged, slips = min(evidence.flagged.sum(), chances), evidence.slips.sum()
    if flagged > breaks / 2:
        often = (
            "every epoch" if flagged > 0.95 * chances else f"{percent(flagged, chances)} of the measurements"
        )
        return (
            f"Loss of lock is flagged on {often}, and each flag restarts that satellite's filter, so nothing "
            "converges. Turn off duty cycling in the receiver, or check the converter that set the LLI flags."
        )
    cause = "cycle slips" if slips > breaks / 2 else "gaps in tracking"
    return (
        f"Carrier arcs last {chances / breaks:.0f} epochs on average, because of {cause}, which is too short "
        "to converge. Give the antennas a clearer sky, or log at a higher rate."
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


def _above_limit(reason: Reason, evidence: Evidence, settings: Settings) -> list[str]:
    vertical = reason == Reason.VPL_ABOVE_LIMIT
    least_m = (evidence.least_vpl_m if vertical else evidence.least_hpl_m)[reason]
    limit = f"--val {settings.val_m:g}" if vertical else f"--hal {settings.hal_m:g}"
    satellites = evidence.means(reason)[0]
    return [
        f"The level was {metres(least_m)} at best against {limit}, "
        f"with {counted(satellites, 'satellite')} on average.",
        _broken_arcs(evidence),
        _widened(evidence),
        "The widelane's noise is six times L1's: --architecture sequential or l1l2 gives smaller levels."
        if settings.architecture.startswith("widelane")
        else "",
        "The attitude's and the lever arm's sigmas are part of it." if evidence.touchdown else "",
        _more_satellites(evidence, settings) if satellites < _MANY_SATELLITES else "",
    ]


def _misfit(reason: Reason, evidence: Evidence) -> list[str]:
    # An alert keeps its baseline, so a misfit with none is the data link's refusal of the ship's model.
    if reason == Reason.MODEL_MISFIT and math.isinf(evidence.least_length_m[reason]):
        return ["The base uses another error model, so its data was not used. Give both ends the same one."]
    symptom = {
        Reason.FLOAT_RESIDUALS: "The measurements disagree by more than the error model allows.",
        Reason.FIXED_RESIDUALS: "The carriers are further from whole cycles than the error model allows.",
    }.get(
        reason,
        "The error model failed its tests lately or badly, so levels wait until it fits again.",
    )
    worst = np.argsort(-evidence.excluded, kind="stable")[:3]
    suspects = ", ".join(satellite_name(int(number)) for number in worst if evidence.excluded[number])
    return [
        symptom,
        f"Most often excluded: {suspects}." if suspects else "",
        _widened(evidence),
        "Multipath or an obstructed antenna is the usual cause: move the antenna, raise --mask, or fit a "
        "--model to this site with `gr-srgps calibrate`.",
    ]


def _widened(evidence: Evidence) -> str:
    factor = evidence.widening
    return (
        f"The data is noisier than the model, so sigmas were widened up to {factor:.1f} times."
        if factor >= 1.1
        else ""
    )


def _more_satellites(evidence: Evidence, settings: Settings) -> str:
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
    return f"More satellites would help: {'; '.join(cures) or 'give both antennas a clearer sky'}."
