"""Count wrong fixes and errors beyond their levels against the stated risks. See docs/monte-carlo.md.

It exits with 1 if any count is above its stated risk beyond doubt, or if a control is not.
"""

import argparse
import logging
import sys
from dataclasses import replace

from comparison import print_row

from srgps.error_model import PRESETS, paper_model
from srgps.settings import Settings
from srgps.study.assumptions import PAPER_ARCHITECTURES
from srgps.study.monte_carlo import Experiment, run_experiment
from srgps.study.parallel import run_all
from srgps.study.sequential import STATED, Campaign, run_campaign, scaled

BUDGETS = (1e-2, 1e-3, 1e-4)
# A high mask or poor code keeps the fixes marginal, so that there are wrong ones to count.
POOR = Experiment(model=paper_model(1.0, 0.01), rate_hz=1 / 120, epochs=100, runs=10_800, mask_deg=20)
PAPER = {"1 m code": POOR, "paper's sigmas": replace(POOR, model=PRESETS["paper"], epochs=25, runs=7200)}

LEVELS = Settings(
    model=STATED,
    systems="G",
    mask_deg=15,
    integrity_risk=0.01,
    fix_risk=0.001,
    fault_prior=0,
    forward_only=True,
)
FIXES = replace(LEVELS, integrity_risk=0.2, fix_risk=0.1)
FAULTY = replace(LEVELS, integrity_risk=1e-3, fix_risk=1e-4, fault_prior=1e-2, mask_deg=10)
USUAL = Campaign(settings=LEVELS, distance_m=2000.0)
TRUTHS = {
    "The default model": (1, 1, 1),
    "A quiet member": (0.2, 0.5, 0.5),
    "A wide member": (5, 2, 5),
    "A wide atmosphere": (8, 1, 1),
    "Between members": (2, 1.2, 1.9),
    "Twice the widest atmosphere": (16, 1, 1),
    "Twice the widest code": (1, 1, 16),
    "Twice the widest of all": (32, 32, 32),
}


def changed(campaign, **changes):
    return replace(campaign, settings=replace(campaign.settings, **changes))


def with_truth(campaign, name):
    return replace(campaign, truth=scaled(STATED, *TRUTHS[name]))


def sequential_cases():
    cases = {name: with_truth(USUAL, name) for name in TRUTHS}
    cases["Both passes"] = changed(cases["Between members"], forward_only=False)
    cases["Both passes, 3 h"] = replace(cases["Both passes"], interval_s=120, epochs=90, runs=120)
    cases["20 km, 3 h"] = replace(USUAL, distance_m=20_000.0, interval_s=120, epochs=90, runs=120)
    cases["Circling, 1 Hz"] = replace(USUAL, distance_m=None, interval_s=1)
    cases["GPS and Galileo"] = replace(changed(cases["Between members"], systems="GE"), runs=120)
    for name, campaign in cases.items():
        yield from (
            (name, replace(campaign, settings=replace(campaign.settings, **risks))) for risks in RISKS
        )


def static_cases():
    still = replace(changed(USUAL, static=True, forward_only=False), interval_s=60, epochs=120)
    yield "Default model, 100 m", replace(still, distance_m=100.0)
    for name in ("The default model", "A wide member", "A wide atmosphere", "Between members"):
        yield name, with_truth(still, name)


def fault_cases():
    faulty = Campaign(settings=FAULTY, distance_m=300.0, epochs=30, interval_s=20, runs=120)
    for size_m in (0.01, 0.02, 0.03, 0.05, 0.1, 0.22, 0.76):
        yield f"Range, {size_m} m", replace(faulty, fault_m=(size_m, size_m))
    for size_m in (1, 2, 4):
        yield f"Code, {size_m} m", replace(faulty, fault_m=(size_m, 0))


def control_cases():
    yield "A range fault of 0.76 m, not allowed for", replace(USUAL, distance_m=300.0, fault_m=(0.76, 0.76))
    told = replace(STATED, carrier_tau_s=1, slow_tau_s=1, carrier_bias_m=0)
    yield (
        "A static mean told that errors last 1 s",
        replace(changed(USUAL, static=True, model=told), distance_m=10.0, interval_s=5),
    )


RISKS = [{"integrity_risk": each.integrity_risk, "fix_risk": each.fix_risk} for each in (LEVELS, FIXES)]
SEQUENTIAL = {
    "bank": sequential_cases,
    "static": static_cases,
    "fault": fault_cases,
    "controls": control_cases,
}


def shown(count):
    return f"{count.events} ({count.low:.0f} to {count.high:.0f})" if count.events else "0"


def sequential_table(cases, control, options):
    """Print a table, and return whether it fails. Under a certain fault, each risk is over the prior."""
    campaigns = [
        replace(each, runs=max(round(each.runs * options.scale), each.skies), seed=options.seed + index)
        for index, (_, each) in enumerate(cases)
    ]
    print_row(
        "Case", "Risks", "Runs that fix", "Wrong", "Allowed", "Epochs with a level", "VPL", "HPL", "Allowed",
        "Fault-free VPL", "Median VPL, m", heading=True,
    )  # fmt: skip
    failed = False
    for index, outcome in sorted(run_all(run_campaign, campaigns, options.scheduler, options.workers)):
        settings = campaigns[index].settings
        prior = settings.fault_prior
        wrong = outcome.wrongly_sure if prior else outcome.wrong
        runs, epochs = settings.fix_risk * outcome.runs, settings.integrity_risk * outcome.epochs
        runs, epochs = (runs / prior, epochs / prior) if prior else (runs, epochs)
        failed |= control != (wrong.low > runs or max(outcome.vertical.low, outcome.horizontal.low) > epochs)
        print_row(
            cases[index][0], f"{settings.fix_risk:g}, {settings.integrity_risk:g}",
            f"{outcome.fixing} of {outcome.runs}", shown(wrong), f"{runs:.1f}",
            f"{outcome.protected} of {outcome.epochs}", shown(outcome.vertical), outcome.horizontal.events,
            f"{epochs:.0f}", outcome.fault_free.events, f"{outcome.median_vpl_m:.3f}",
        )  # fmt: skip
    return failed


def run_paper(experiment):
    return run_experiment(experiment, PAPER_ARCHITECTURES, BUDGETS)


def paper_table(options):
    """The same for the paper's architectures."""
    experiments = [
        replace(each, runs=max(round(each.runs * options.scale), each.skies), seed=options.seed)
        for each in PAPER.values()
    ]
    print_row(
        "Architecture", "Case", "Budget", "Trials", "Predicted", "Wrong fixes", "Allowed", "VPL", "HPL",
        "Spread", heading=True,
    )  # fmt: skip
    failed = False
    for index, tallies in run_all(run_paper, experiments, options.scheduler, options.workers):
        for (architecture, budget), tally in tallies.items():
            allowed = 2 * budget * tally.trials
            failed |= (
                tally.wrong.low > tally.predicted or max(tally.vertical.low, tally.horizontal.low) > allowed
            )
            print_row(
                architecture, list(PAPER)[index], f"{budget:g}", tally.trials, f"{tally.predicted:.0f}",
                shown(tally.wrong), f"{allowed:.0f}", shown(tally.vertical), tally.horizontal.events,
                f"{tally.spread:.3f}",
            )  # fmt: skip
    return failed


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--table", action="append", choices=[*SEQUENTIAL, "paper"], help="by default all")
    parser.add_argument("--scale", type=float, default=1.0, help="of the number of runs")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--scheduler")
    options, failed = parser.parse_args(), False
    logging.disable(logging.WARNING)  # At these risks, two faults at once cannot be paid for.
    for table in options.table or [*SEQUENTIAL, "paper"]:
        print(f"\n{table}\n")
        if table == "paper":
            failed |= paper_table(options)
        else:
            failed |= sequential_table(list(SEQUENTIAL[table]()), table == "controls", options)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
