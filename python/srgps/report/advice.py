"""What would help, for each reason for unavailability, given what the run showed."""

import math

import numpy as np

from srgps.error_model import PRESETS
from srgps.gnss.signals import satellite_name
from srgps.gnss.time import SECOND_NS
from srgps.records import Reason
from srgps.report import paper_advice
from srgps.report.evidence import Evidence, Typical
from srgps.report.shares import HORIZONTAL, LEVEL_NAMES, VERTICAL
from srgps.report.sky_advice import MANY_SATELLITES, higher_mask, more_satellites
from srgps.report.source_advice import noisy_signals, source_advice, split_sentence
from srgps.report.wording import about, counted, duration, percent
from srgps.settings import Settings
from srgps.stages.differencing.stage import MIN_DIFFERENCES
from srgps.stages.touchdown.stage import MAX_ATTITUDE_GAP_S

#: Those for which a level is above its limit.
LEVEL_REASONS = [
    Reason.AMBIGUITIES_NOT_FIXED,
    Reason.VPL_ABOVE_LIMIT,
    Reason.HPL_ABOVE_LIMIT,
    Reason.SHORT_REDUNDANCY,
]
_COLD_START_S = 60.0  # A receiver has decoded the time on every band by then.
_NEARLY_ALL = 0.9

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
    typical = evidence.typical(reason)
    if reason == Reason.SHORT_REDUNDANCY:
        return _short_redundancy(typical, evidence, settings)
    if reason in LEVEL_REASONS:
        return _too_large(reason, typical, evidence, settings)
    return _misfit(reason, typical, evidence, settings)


def _too_few(evidence: Evidence, settings: Settings) -> list[str]:
    start = _cold_start(evidence) if settings.error_model == PRESETS["sdr"] else ""
    if start and evidence.too_few_at_first >= _NEARLY_ALL * evidence.epochs[Reason.TOO_FEW_SATELLITES]:
        return [start]
    usable = evidence.typical(Reason.TOO_FEW_SATELLITES).satellites
    return [
        start,
        f"On average {counted(usable, 'satellite')} had code and carrier on like signals at both receivers."
        if usable
        else "A receiver had too few signals at these epochs, as happens among buildings and under trees.",
        f"A solution needs {MIN_DIFFERENCES + 1} satellites, and one more for each further system.",
        more_satellites(evidence, settings),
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


def _tighter_axis(typical: Typical, settings: Settings) -> int:
    """The direction whose level is the larger against its limit."""
    horizontal, vertical = typical.levels_m / (settings.hal_m, settings.val_m)
    return HORIZONTAL if horizontal > vertical else VERTICAL


def _too_large(reason: Reason, typical: Typical, evidence: Evidence, settings: Settings) -> list[str]:
    named = {Reason.VPL_ABOVE_LIMIT: VERTICAL, Reason.HPL_ABOVE_LIMIT: HORIZONTAL}
    axis = named.get(reason, _tighter_axis(typical, settings))
    if np.isfinite(typical.shares[axis]).all():
        cures = [split_sentence(typical, axis), *source_advice(typical, axis, evidence, settings)]
    elif reason == Reason.AMBIGUITIES_NOT_FIXED:
        cures = paper_advice.not_fixed(typical, evidence, settings)
    else:
        cures = paper_advice.above_limit(typical, evidence, settings)
    limit_m = (settings.hal_m, settings.val_m)[axis]
    against = f", against a limit of {limit_m:g} m" if math.isfinite(limit_m) else ""
    return [
        f"The {LEVEL_NAMES[axis]} was about {about(typical.levels_m[axis])}{against}.",
        *cures,
        "The attitude's and the lever arm's sigmas are part of it." if evidence.touchdown else "",
    ]


def _short_redundancy(typical: Typical, evidence: Evidence, settings: Settings) -> list[str]:
    axis = _tighter_axis(typical, settings)
    sentences = ["These epochs miss the limit only because the levels allow for a faulty satellite."]
    if math.isfinite(typical.fault_free_m[axis]):
        before, after = about(typical.fault_free_m[axis]), about(typical.levels_m[axis])
        change = "only a little" if before == after else f"from about {before} to {after}"
        sentences.append(f"That raised the {LEVEL_NAMES[axis]} {change}.")
    gain = f", and {counted(evidence.unbounded, 'row')} with no level would have one" * bool(
        evidence.unbounded
    )
    sentences.append(
        f"With --fault-prior 0, which assumes no fault, about {percent(evidence.fault_free, evidence.rows)} "
        f"of the rows would be available{gain}."
    )
    commonest = evidence.epochs[Reason.SHORT_REDUNDANCY] == evidence.epochs[LEVEL_REASONS].max()
    if commonest and np.isfinite(typical.shares[axis]).all():
        sentences += source_advice(typical, axis, evidence, settings)
    return [*sentences, more_satellites(evidence, settings) if typical.satellites < MANY_SATELLITES else ""]


def _misfit(reason: Reason, typical: Typical, evidence: Evidence, settings: Settings) -> list[str]:
    # An alert keeps its baseline, so a misfit with none is the data link's refusal of the ship's model.
    if reason == Reason.MODEL_MISFIT and math.isnan(typical.length_m):
        return ["The base uses another error model, so its data was not used. Give both ends the same one."]
    worst = np.argsort(-evidence.excluded, kind="stable")[:3]
    suspects = ", ".join(satellite_name(int(number)) for number in worst if evidence.excluded[number])
    excluded = f"Most often excluded: {suspects}." if suspects else ""
    if np.isfinite(typical.scales).all():
        return [
            "The measurements fit none of the error models that are tried, so no level could be given.",
            excluded,
            *noisy_signals(typical, settings),
        ]
    symptom = {
        Reason.FLOAT_RESIDUALS: "The measurements disagree by more than the error model allows.",
        Reason.FIXED_RESIDUALS: "The carriers are further from whole cycles than the error model allows.",
    }.get(reason, "The error model failed its tests lately or badly, so levels wait until it fits again.")
    return [
        symptom,
        excluded,
        paper_advice.widened(typical),
        "Multipath or an obstructed antenna is the usual cause: move the antenna, or fit a --model to this "
        "site with `gr-srgps calibrate`.",
        higher_mask(settings),
        "--architecture sequential adapts to noisy data, and gives a larger level instead of none."
        if settings.architecture != "sequential"
        else "",
    ]
