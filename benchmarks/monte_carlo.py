"""Count wrong fixes and errors beyond their levels against the stated risks. See docs/monte-carlo.md.

usage: python benchmarks/monte_carlo.py [--scale SHARE] [--workers N] [--scheduler ADDRESS]

It exits with 1 if any count is above its stated risk, beyond doubt.
"""

import argparse
import sys
from dataclasses import replace

from srgps.error_model import PRESETS, paper_model
from srgps.settings import Settings
from srgps.study.assumptions import PAPER_ARCHITECTURES
from srgps.study.monte_carlo import Count, Experiment, Tally, run_experiment
from srgps.study.parallel import run_all

BUDGETS = (1e-2, 1e-3, 1e-4)
SEQUENTIAL = ("sequential",)
# A high mask or poor code keeps the fixes marginal, so that there are wrong ones to count.
POOR = Experiment(model=paper_model(1.0, 0.01), rate_hz=1 / 120, epochs=100, runs=10_800, mask_deg=20)
USUAL = Experiment(model=PRESETS["default"], rate_hz=1, epochs=100, runs=12_000, mask_deg=25)
WATCHED = replace(USUAL, epochs=1800, runs=120, mask_deg=Settings.mask_deg, false_alarm_rate=1e-5)

Case = tuple[str, Experiment, tuple[str, ...]]
CASES: list[Case] = [
    ("1 m code", POOR, PAPER_ARCHITECTURES),
    ("1 Hz", USUAL, SEQUENTIAL),
    ("10 Hz", replace(USUAL, rate_hz=10, seed=2), SEQUENTIAL),
    ("1 Hz, both passes", replace(USUAL, forward_only=False, seed=3), SEQUENTIAL),
    ("paper's sigmas", replace(POOR, model=PRESETS["paper"], epochs=25, runs=7200), PAPER_ARCHITECTURES),
    ("monitors on", WATCHED, (*PAPER_ARCHITECTURES, *SEQUENTIAL)),
]
RISKS = (
    "Architecture",
    "Case",
    "Budget",
    "Trials",
    "Predicted",
    "Wrong fixes",
    "Allowed",
    "VPL",
    "HPL",
    "Spread",
)
MONITORS = "Architecture", "Epochs", "A test failed", "No level", "Satellite excluded", "Widened"


def run_case(case: Case) -> dict[tuple[str, float], Tally]:
    _, experiment, architectures = case
    budgets = (Settings.fix_risk,) if experiment.false_alarm_rate else BUDGETS
    return run_experiment(experiment, architectures, budgets)


def shown(count: Count) -> str:
    return f"{count.events} ({count.low:.0f} to {count.high:.0f})"


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--scale", type=float, default=1.0, help="of the number of runs")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--scheduler")
    options = parser.parse_args()
    cases = [
        (name, replace(each, runs=max(round(each.runs * options.scale), each.skies)), architectures)
        for name, each, architectures in CASES
    ]
    row(*RISKS)
    row(*["---"] * len(RISKS))
    failed, watched = False, {}
    for index, tallies in run_all(run_case, cases, options.scheduler, options.workers):
        name, experiment, _ = cases[index]
        if experiment.false_alarm_rate:
            watched = tallies
            continue
        for (architecture, budget), tally in tallies.items():
            allowed = 2 * budget * tally.trials
            failed |= (
                tally.wrong.low > tally.predicted or max(tally.vertical.low, tally.horizontal.low) > allowed
            )
            row(
                *(
                    architecture,
                    name,
                    f"{budget:g}",
                    tally.trials,
                    f"{tally.predicted:.0f}",
                    shown(tally.wrong),
                ),
                *(f"{allowed:.0f}", shown(tally.vertical), tally.horizontal.events, f"{tally.spread:.3f}"),
            )
    print()
    row(*MONITORS)
    row(*["---"] * len(MONITORS))
    for (architecture, _), tally in watched.items():
        counts = tally.tripped, tally.withheld, tally.excluding, tally.widened
        row(architecture, tally.trials + tally.withheld.events, *(count.events for count in counts))
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
