"""Advice under `sequential`: name the largest part of a level, and say what would make that smaller."""

import math

import numpy as np

from srgps.records import Source
from srgps.report.evidence import Evidence, Typical
from srgps.report.shares import FAULT, LEVEL_NAMES, PARTS
from srgps.report.sky_advice import MANY_SATELLITES, broken_arcs, higher_mask, more_satellites
from srgps.report.wording import about, counted, duration, listed
from srgps.settings import Settings

_ATMOSPHERE = [Source.IONOSPHERE, Source.TROPOSPHERE]  # They have one cure, so they count as one.
_WORTH_NAMING = 0.1
_NOISY = 1.7  # Between two steps of the bank: a receiver that is merely cheap stays below it.
_TO_SPARE = 12  # With fewer integers than this, a mask costs more than it gains.
_UNSURE = 1.5
_LONG_BASELINE_M = 5000.0
_SHORT_RUN_S = 1200.0  # The satellites move by some ten degrees in this time.


def split_sentence(typical: Typical, axis: int) -> str:
    """The larger parts of a level, largest first."""
    shares = typical.shares[axis]
    ranked = [part for part in np.argsort(-shares, kind="stable") if shares[part] >= _WORTH_NAMING]
    named = listed([f"{PARTS[part]} {100 * shares[part]:.0f} %" for part in ranked])
    return f"The {LEVEL_NAMES[axis]}'s variance comes from {named}."


def source_advice(typical: Typical, axis: int, evidence: Evidence, settings: Settings) -> list[str]:
    """What would shrink the largest part of a level that has a split."""
    shares = typical.shares[axis].copy()
    shares[_ATMOSPHERE] = shares[_ATMOSPHERE].sum(), 0
    largest = int(shares.argmax())
    # The fault allowance shrinks with the rest. New weights would shrink it all further, so this errs high.
    kept = 1 - shares[largest] / max(1 - shares[FAULT], 1e-9)
    rest = f"about {about(typical.levels_m[axis] * math.sqrt(max(kept, 0)))} or less"
    noisy, few = noisy_signals(typical, settings), typical.satellites < MANY_SATELLITES
    more = more_satellites(evidence, settings)
    # A float solution rests on how the carriers change, so their noise is then the integers' fault too.
    if largest == Source.CODE or (largest != FAULT and 2 * typical.fixed < typical.ambiguities):
        cures = _integers(typical, evidence, settings, noisy)
    elif largest == FAULT:
        cures = [*(noisy or _patience(evidence, settings)), more if few or not noisy else ""]
    elif largest == Source.IONOSPHERE:
        cures = [
            f"The cause is distance: the ends are about {about(typical.length_m)} apart, so their signals "
            f"cross different air. A base beside the rover, and at its height, would leave {rest}."
        ]
    elif largest == Source.BASE_AGE:
        cures = [
            f"The base's data was about {duration(abs(typical.base_age_s))} old. Logging or sending it at "
            f"the rover's rate would leave {rest}."
        ]
    elif noisy:
        cures = [*noisy, more if few else ""]
    elif largest == Source.ANTENNAS:
        cures = [
            "The antennas' constant errors do not average out. Use two of one type, facing the same way, or "
            "give their calibrations with --antex.",
            more if few else "",
        ]
    else:
        cures = [
            "The carriers' own noise and multipath set the level. If your antennas are better than the error "
            "model assumes, `gr-srgps calibrate` measures them.",
            more if few else "",
        ]
    if evidence.stood_still and not settings.static and evidence.span_s >= _SHORT_RUN_S:
        cures.append("If both ends stood still, --static averages the epochs into a smaller level.")
    return [*cures, "" if noisy else _unsure(typical, evidence)]


def noisy_signals(typical: Typical, settings: Settings) -> list[str]:
    """The cause and its cure if the data prefers a much wider error model, and otherwise nothing."""
    wider = [
        f"the {name} {scale:.1f} times"
        for name, scale in zip(("carriers", "codes"), typical.scales[1:], strict=True)
        if scale >= _NOISY
    ]
    if not wider:
        return []
    return [
        f"The data shows {listed(wider)} as noisy as the error model, as under trees or beside buildings.",
        "An open sky for both antennas would help most.",
        higher_mask(settings) if typical.ambiguities >= _TO_SPARE else "",
    ]


def _integers(typical: Typical, evidence: Evidence, settings: Settings, noisy: list[str]) -> list[str]:
    if not typical.ambiguities:
        return ["No integers could be fixed: GLONASS's never are.", more_satellites(evidence, settings)]
    state = (
        f"On average {typical.fixed} of {counted(typical.ambiguities, 'integer')} could be fixed at a risk "
        f"of {settings.fix_risk:g}, with {counted(typical.satellites, 'satellite')}."
    )
    far = f"At about {about(typical.length_m)} apart the atmosphere hides the integers: use a nearer base."
    return [
        state,
        *noisy,
        broken_arcs(evidence),
        far if typical.length_m > _LONG_BASELINE_M else "",
        *([] if broken_arcs(evidence) else _patience(evidence, settings)),
        more_satellites(evidence, settings) if typical.satellites < MANY_SATELLITES else "",
    ]


def _patience(evidence: Evidence, settings: Settings) -> list[str]:
    """What gives the integers more to go on."""
    return [
        f"The run is only {duration(evidence.span_s)} long: record for longer, so that the satellites move."
        if evidence.span_s < _SHORT_RUN_S
        else "",
        "A forward run needs time to converge: on files, leave out --forward-only."
        if settings.forward_only
        else "",
        ""
        if evidence.two_bands
        else "The receivers have one band in common. With two, integers fix far sooner.",
    ]


def _unsure(typical: Typical, evidence: Evidence) -> str:
    if not typical.widening >= _UNSURE or evidence.span_s >= _SHORT_RUN_S:
        return ""
    return (
        f"Sigmas are {typical.widening:.1f} times the error model's, since so little data cannot rule out "
        "larger errors."
    )
