"""python -m benchmarks.operation [rolled] [island] puts `simulate` to the test."""

import warnings
from collections import Counter
from pathlib import Path

import gridfront
from benchmarks.common import command, print_table, run_parts, verdict
from benchmarks.sweep.trial import draw
from gridfront.models.case import Case

ISLAND = Path(__file__).parents[1] / "examples" / "island"
CASES, TOLERANCE = 300, 1e-5


def rolled_to_the_end(seed):
    """A drawn plant whose forecasts come true. The outcome has a colon if it is a fault."""
    network = "dc" if seed % 3 == 0 else "none"
    trial, _ = draw(seed, as_plant=True, uncertainty=None, network=network, periods=4)
    try:
        case = Case.model_validate(trial.case)
    except ValueError:
        return "refused"
    whole = gridfront.solve(case, objectives=["cost"], gap=TOLERANCE, time_limit=1.5)
    if whole.status != "optimal":
        return "not solved"
    cost, period_h = whole.point().values["cost"], case.horizon.period_h
    slack = 10 * TOLERANCE * max(abs(cost), 1)
    try:
        farsighted, myopic = (
            gridfront.simulate(case, step=period_h, look_ahead=periods * period_h, gap=TOLERANCE, workers=1)
            for periods in (case.periods, 1)
        )
    except gridfront.InputError as error:
        return "refused" if "one_cycle_per_day" in str(error) else f"{seed}: {error}"
    if myopic.values and myopic.values["cost"] < whole.point().lower_bound - slack:
        return f"{seed}: beats the bound"
    if not myopic.feasible and all(step.status != "unmet" for step in myopic.steps):
        return f"{seed}: every step was met, but {myopic.check.violations[0]}"
    if farsighted.values is None or abs(farsighted.values["cost"] - cost) > slack:
        has_wear = farsighted.feasible and any(store.wear_costs for store in case.storage.stores)
        return "dearer by its wear" if has_wear else f"{seed}: {farsighted}\nOne solve costs {cost}"
    return "same cost"


def rolled():
    warnings.simplefilter("ignore")
    outcomes = []
    for seed in range(CASES):
        outcomes.append(rolled_to_the_end(seed))
        if ":" in outcomes[-1]:
            print(outcomes[-1], flush=True)
    print_table(["outcome", "cases"], Counter("FAULT" if ":" in own else own for own in outcomes).items())


def island():
    month = (
        "--set",
        "horizon.start=2025-03-01",
        "--set",
        "horizon.end=2025-04-01",
        "--set",
        "quotas.tanker.max=900",
    )
    found, seconds = command("simulate", ISLAND, "--actual", ISLAND / "actual.toml", *month)
    foresight = found["perfect_foresight"]
    figures = found["values"]["cost"], foresight["values"]["cost"], foresight["lower_bound"], seconds
    print_table(
        ["cost", "with foresight", "bound", "seconds", "target"],
        [[*(f"{figure:,.0f}" for figure in figures), verdict(seconds <= 600)]],
    )


if __name__ == "__main__":
    run_parts(rolled, island)
