"""Heo and Pervan's numbers and curves, computed afresh."""

import functools
import operator
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from srgps.numerics.probability import normal_quantile
from srgps.study.assumptions import PAPER_ARCHITECTURES, REQUIRED_AVAILABILITY, Study
from srgps.study.availability import Day
from srgps.study.dilution import Distribution, vdop_distribution
from srgps.study.parallel import run_all
from srgps.study.widelane import (
    ambiguity_covariance,
    filtered_variance,
    noise_gain,
    roundable_sigma_cycles,
)

PSIS = (20, 30, 40)
#: The panels of Figs. 3 to 6.
PANELS = {
    **{
        3 + index: tuple(Study(architecture=architecture, psi=psi) for psi in PSIS)
        for index, architecture in enumerate(PAPER_ARCHITECTURES)
    },
    6: tuple(
        Study(latitude_deg=north, longitude_deg=east) for north, east in ((35, -158), (20, 120), (25, -30))
    ),
}
#: The paper puts its ship at the first in section III, and at the second from section IV on.
VDOP_SITES = (Study(longitude_deg=-158), Study(longitude_deg=-128))
FILTERING_MIN = (0, 10, 20, 30, 40)
ROUNDED_SATELLITES = 8
#: So good that only the carriers and the geometry limit availability.
GOOD_CODE_M = 0.1


class Grid(NamedTuple):
    """The values at which curves are computed."""

    codes_m: tuple[float, ...]
    phases_m: tuple[float, ...]
    fine_phases_m: tuple[float, ...]
    longitudes_deg: tuple[float, ...]


_FULL = Grid(
    tuple(mm / 1000 for mm in range(100, 501, 20)),
    (0.005, 0.01, 0.0125, 0.015),
    tuple(mm / 1000 for mm in range(2, 21)),
    tuple(range(-180, 1, 2)),
)
_QUICK = Grid((0.1, 0.3, 0.4, 0.5), (0.01, 0.015), (0.005, 0.01, 0.015, 0.02), tuple(range(-178, 1, 20)))


class Comparison(NamedTuple):
    """One of the paper's figures beside ours."""

    quantity: str
    paper: str
    ours: str


@dataclass(frozen=True)
class Results:
    """Availabilities are from 0 to 1. Those of curves are from sampled outages."""

    grid: Grid
    vdop: dict[tuple[Study, int], Distribution]  # By site and minutes of filtering.
    curves: dict[Study, np.ndarray]  # Over the grid's phases and codes, for each panel.
    required_m: dict[Study, float | None]
    by_phase: dict[str, np.ndarray]  # With good code, for each architecture.
    by_longitude: dict[Study, np.ndarray]  # With good code, along the parallel of each site of Fig. 6.
    good_code: dict[Study, float]


def recompute(
    quick: bool = False, workers: int | None = None, progress: Callable[[float], object] | None = None
) -> Results:
    """Every curve and number. `quick` takes fewer points, and samples the outages for the table too."""
    grid, task = _QUICK if quick else _FULL, functools.partial
    panels = [study for row in reversed(PANELS.values()) for study in row]
    good = [Study(architecture=name, sigma_code_m=GOOD_CODE_M) for name in PAPER_ARCHITECTURES]
    stubborn = [
        replace(PANELS[6][0], sigma_code_m=GOOD_CODE_M),
        *(replace(s, sigma_phase_m=0.015) for s in good),
    ]
    vdops = [*((VDOP_SITES[0], minutes) for minutes in FILTERING_MIN), (VDOP_SITES[1], 30)]
    groups: dict[str, dict[Hashable, Callable[[], Any]]] = {
        "curves": {study: task(_curves, study, grid.phases_m, grid.codes_m) for study in panels},
        "required_m": {study: task(_required_m, study, quick) for study in panels},
        "by_longitude": {study: task(_along_parallel, study, grid.longitudes_deg) for study in PANELS[6]},
        "by_phase": {s.architecture: task(_curves, s, grid.fine_phases_m, (GOOD_CODE_M,)) for s in good},
        "vdop": {(study, minutes): task(_vdop, study, minutes, quick) for study, minutes in vdops},
        "good_code": {study: task(_availability, study, quick) for study in stubborn},
    }
    places = [(name, key) for name, group in groups.items() for key in group]
    found: dict[str, Any] = {name: dict.fromkeys(group) for name, group in groups.items()}
    calls = run_all(operator.call, [groups[name][key] for name, key in places], workers=workers)
    for done, (index, result) in enumerate(calls, 1):
        found[places[index][0]][places[index][1]] = result
        if progress:
            progress(done / len(places))
    return Results(grid, **found)


def roundable_code_sigma_m(study: Study) -> float:
    """The code sigma at which eight satellites' widelanes can just be rounded after the study's filtering."""
    from scipy.optimize import brentq

    limit = roundable_sigma_cycles(ROUNDED_SATELLITES, study.fix_risk) ** 2
    duration_s = study.psi * study.tau_s
    return brentq(
        lambda code_m: filtered_variance(replace(study, sigma_code_m=code_m), duration_s) - limit, 0.01, 9
    )


def comparisons(results: Results) -> list[Comparison]:
    """The paper's printed figures, in its order, beside ours."""
    usual = Study()
    values, vectors = np.linalg.eigh(ambiguity_covariance(usual))
    strong = vectors[:, 0] * np.sign(vectors[0, 0])
    multiplier = normal_quantile(usual.integrity_risk)
    vdops = [results.vdop[site, 30].at(REQUIRED_AVAILABILITY) for site in VDOP_SITES]
    carrier_cm = 100 * usual.val_m / (multiplier * vdops[1] * noise_gain())
    rows = [
        Comparison("Eq. 10, eigenvalues", "0.03113, 129.71", f"{values[0]:.5f}, {values[1]:.2f}"),
        Comparison("Eq. 10, best-known direction", "0.70444, -0.70977", f"{strong[0]:.5f}, {strong[1]:.5f}"),
        Comparison("Eq. 11, multiplier for 1e-7", "5.33", f"{multiplier:.2f}"),
        Comparison("Eq. 12, widelane noise gain", "5.74", f"{noise_gain():.2f}"),
        Comparison(f"Fig. 1, VDOP after 30 min, {VDOP_SITES[0].site}", "about 3.5", f"{vdops[0]:.2f}"),
        Comparison(f"The same at {VDOP_SITES[1].site}", "", f"{vdops[1]:.2f}"),
        Comparison("Carrier sigma that this VDOP allows", "1.03 cm", f"{carrier_cm:.2f} cm"),
        Comparison(
            "Fig. 2, code sigma that rounds 8 satellites after 30 min",
            "27 cm",
            centimetres(roundable_code_sigma_m(usual)),
        ),
    ]
    printed = {3: ("22 cm", "28 cm", "32 cm"), 4: ("", "35 cm", ""), 5: ("",) * 3, 6: ("34.5 to 37 cm",) * 3}
    for figure, panels in PANELS.items():
        for study, theirs in zip(panels, printed[figure], strict=True):
            case = study.site if figure == 6 else f"psi {study.psi:g}"
            quantity = f"Fig. {figure}, required code sigma, {study.architecture}, {case}"
            rows.append(Comparison(quantity, theirs, centimetres(results.required_m[study])))
    for study, availability in results.good_code.items():
        quantity = (
            f"Availability, {study.architecture}, {study.site}, code {100 * study.sigma_code_m:g} cm, "
            f"carrier {100 * study.sigma_phase_m:g} cm"
        )
        in_words = "falls gently" if study.architecture == "l1l2" else "falls steeply"
        theirs = "99.7 % or more" if study.sigma_phase_m == usual.sigma_phase_m else in_words
        rows.append(Comparison(quantity, theirs, f"{100 * availability:.2f} %"))
    return rows


def centimetres(sigma_m: float | None) -> str:
    """A required sigma, for people."""
    return "never reached" if sigma_m is None else f"{100 * sigma_m:.1f} cm"


def _curves(study: Study, phases_m: tuple[float, ...], codes_m: tuple[float, ...]) -> np.ndarray:
    day = Day(study, sampled=True)
    return np.array(
        [[day.availability(sigma_phase_m=p, sigma_code_m=c).availability for c in codes_m] for p in phases_m]
    )


def _required_m(study: Study, sampled: bool) -> float | None:
    return Day(study, sampled=sampled).required_code_sigma_m(REQUIRED_AVAILABILITY)


def _availability(study: Study, sampled: bool) -> float:
    return Day(study, sampled=sampled).availability().availability


def _along_parallel(study: Study, longitudes_deg: tuple[float, ...]) -> np.ndarray:
    return np.array(
        [
            _availability(replace(study, longitude_deg=east, sigma_code_m=GOOD_CODE_M), True)
            for east in longitudes_deg
        ]
    )


def _vdop(study: Study, minutes: int, sampled: bool) -> Distribution:
    return vdop_distribution(Day(study, sampled=sampled), 60.0 * minutes)
