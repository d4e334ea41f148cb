"""Heo and Pervan's Figs. 1 to 6 from our own results, and two plots on where those differ from theirs."""

from typing import Any

import numpy as np

from srgps.report.figures import INK, LIMIT, SERIES, availability_ticks, new_figure, nines, png
from srgps.study.assumptions import REQUIRED_AVAILABILITY, Study
from srgps.study.paper import (
    FILTERING_MIN,
    GOOD_CODE_M,
    PANELS,
    ROUNDED_SATELLITES,
    VDOP_SITES,
    Results,
    centimetres,
)
from srgps.study.widelane import filtered_variance, roundable_sigma_cycles

_SINGLE_IN = (7.5, 4.4)
_CODE_LABEL = "Single-difference code sigma (cm)"
_TITLES = {
    3: "Widelane, 22 N 128 W",
    4: "Widelane with geometric redundancy, 22 N 128 W",
    5: "L1/L2 with geometric redundancy, 22 N 128 W",
    6: "L1/L2 at three other sites, psi 30",
}


def paper_plots(results: Results) -> dict[str, bytes]:
    """PNG pictures by file name."""
    figures = {
        "fig1": _vdop(results),
        "fig2": _rounding(),
        **{f"fig{number}": _panels(results, number) for number in PANELS},
        "longitude": _longitude(results),
        "carrier": _carrier(results),
    }
    return {f"{name}.png": png(figure) for name, figure in figures.items()}


def _availability_axis(axes: Any, lowest: float) -> None:
    availability_ticks(axes.yaxis)
    axes.axhline(nines(REQUIRED_AVAILABILITY), color=LIMIT, linewidth=1, linestyle="--")
    axes.set_ylim(nines(lowest), nines(0.99993))


def _vdop(results: Results) -> Any:
    figure, axes = new_figure(f"Fig. 1. Availability against VDOP, {VDOP_SITES[0].site}", _SINGLE_IN)
    vdops = np.linspace(1, 8, 400)
    for minutes in FILTERING_MIN:
        found = results.vdop[VDOP_SITES[0], minutes]
        shares = np.append(0.0, found.share)[np.searchsorted(found.vdop, vdops, side="right")]
        axes.plot(vdops, nines(shares), label=f"{minutes} min: {found.at(REQUIRED_AVAILABILITY):.2f}")
    _availability_axis(axes, 0)
    axes.set(xlabel="VDOP", ylabel="Time with this VDOP or less", xlim=(1, 8))
    axes.legend(title="Least time in view: VDOP at 99.7 %", loc="lower right")
    return figure


def _rounding() -> Any:
    figure, axes = new_figure("Fig. 2. The filtered widelane, with a carrier sigma of 1 cm", _SINGLE_IN)
    codes_cm = np.arange(1, 51)
    for minutes, colour in zip(FILTERING_MIN[1:], SERIES[1:], strict=True):
        variances = [filtered_variance(Study(sigma_code_m=cm / 100), 60.0 * minutes) for cm in codes_cm]
        axes.plot(codes_cm, np.sqrt(variances), label=f"{minutes} min", color=colour)
    limit = roundable_sigma_cycles(ROUNDED_SATELLITES, Study.fix_risk)
    axes.axhline(
        limit, color=LIMIT, linewidth=1, linestyle="--", label="8 satellites rounded at a risk of 1e-8"
    )
    axes.set(
        xlabel=_CODE_LABEL, ylabel="Single-difference ambiguity sigma (cycles)", xlim=(0, 50), ylim=(0, None)
    )
    axes.legend(loc="upper left")
    return figure


def _panels(results: Results, number: int) -> Any:
    figure, row = new_figure(f"Fig. {number}. {_TITLES[number]}", (11, 4.3), columns=3, sharey=True)
    for axes, study in zip(row, PANELS[number], strict=True):
        required_m = results.required_m[study]
        for phase_m, curve in zip(results.grid.phases_m, results.curves[study], strict=True):
            points = dict(zip(results.grid.codes_m, curve, strict=True))
            if required_m and phase_m == study.sigma_phase_m:
                points[required_m] = REQUIRED_AVAILABILITY
                axes.plot(
                    100 * required_m, nines(REQUIRED_AVAILABILITY), "o", color=INK, markersize=5, zorder=3
                )
            codes_m, shares = np.array(sorted(points.items())).T
            axes.plot(100 * codes_m, nines(shares), label=f"{100 * phase_m:g} cm")
        _availability_axis(axes, 0)
        case = study.site if number == 6 else f"psi {study.psi:g}"
        axes.set_title(f"{case}: {centimetres(required_m)}", size=11)
        axes.set(xlabel=_CODE_LABEL, xlim=(10, 50))
    row[0].set_ylabel("Availability")
    row[-1].legend(title="Carrier sigma", loc="center left", bbox_to_anchor=(1.02, 0.5), frameon=False)
    return figure


def _longitude(results: Results) -> Any:
    title = f"L1/L2 with {100 * GOOD_CODE_M:g} cm code along the parallels of Fig. 6"
    figure, column = new_figure(title, (7.5, 6), rows=3, sharex=True)
    for axes, (study, curve) in zip(column, results.by_longitude.items(), strict=True):
        axes.plot(results.grid.longitudes_deg, nines(curve))
        axes.axvline(study.longitude_deg % 180 - 180, color=INK, linewidth=1)
        _availability_axis(axes, 0.96)
        axes.set_title(f"The upright line is {study.site}", size=10, loc="left")
    column[-1].set(xlabel="Longitude (degrees east; the pattern repeats after 180)", xlim=(-180, 0))
    return figure


def _carrier(results: Results) -> Any:
    figure, axes = new_figure(
        f"The three architectures with {100 * GOOD_CODE_M:g} cm code, 22 N 128 W", _SINGLE_IN
    )
    for (name, curve), width in zip(results.by_phase.items(), (7, 4, 1.5), strict=True):
        axes.plot(100 * np.array(results.grid.fine_phases_m), nines(curve[:, 0]), label=name, linewidth=width)
    _availability_axis(axes, 0.5)
    axes.set(
        xlabel="Single-difference carrier sigma (cm)", ylabel="Availability", ylim=(None, nines(0.99999))
    )
    axes.legend(loc="lower left")
    return figure
