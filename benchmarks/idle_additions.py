"""python -m benchmarks.idle_additions [NAME ...]: what an addition costs that cannot bind.

Each run minimises the cost, without a time limit. Short runs are repeated, and the quickest counts.
"""

import sys
import warnings
from pathlib import Path

import pyomo.environ as pyo

import gridfront
from benchmarks.common import print_table, timed, verdict

EXAMPLES = Path(__file__).parents[1] / "examples"
SOURCES = {name: name for name in ("deed5", "uc100", "hydro4", "five-unit-budget")} | {
    name: EXAMPLES / name / "case.toml" for name in ("site", "wind_days")
}


def nothing(model):
    pass


def idle_row(model):
    """On the first unit or store, in the first scenario if there are several."""
    system = (
        model.scenario[1]
        if model.component("unit_mw") is None and model.component("store_mw") is None
        else model
    )
    power_mw = system.unit_mw if len(system.unit_mw) else system.store_mw
    name = next(iter(power_mw))[0]
    model.idle = pyo.Constraint(expr=sum(power_mw[name, t] for t in model.periods) <= 1e7)


# The overrides and the extension of each.
ADDITIONS = {
    "no-op extension": ({}, nothing),
    "idle row": ({}, idle_row),
    "slack emission limit": ({"emission_limit": 1e9}, None),
    "unpaid shedding": ({"demand.shed_cost_per_mwh": 1e5}, None),
}


def with_addition(name, addition):
    """A case that can shed load already keeps its own price."""
    source = SOURCES.get(name, name)
    overrides, extend = ADDITIONS[addition]
    if "demand.shed_cost_per_mwh" in overrides and gridfront.load(source).demand.shed_cost_per_mwh:
        overrides = {}
    return gridfront.load(source, overrides), extend


def quickest(case, extend):
    seconds = []
    while sum(seconds) < 5:
        result, taken_s = timed(gridfront.solve, case, objectives=["cost"], extend=extend)
        seconds.append(taken_s)
    return result.points[0], min(seconds)


def rows_of(name):
    case = gridfront.load(SOURCES[name])
    gridfront.solve(case, objectives=["cost"], time_limit=5)
    plain, plain_s = quickest(case, None)
    yield [name, "none", f"{plain.values['cost']:,.2f}", f"{plain.gap:.4%}", f"{plain_s:.2f}", "", ""]
    for addition in ADDITIONS:
        point, seconds = quickest(*with_addition(name, addition))
        figures = (
            f"{point.values['cost']:,.2f}",
            f"{point.gap:.4%}",
            f"{seconds:.2f}",
            f"{seconds / plain_s:.2f}",
        )
        yield [name, addition, *figures, verdict(seconds <= 1.5 * plain_s)]


if __name__ == "__main__":
    warnings.simplefilter("ignore", gridfront.InputWarning)
    rows = [row for name in sys.argv[1:] or SOURCES for row in rows_of(name)]
    print_table(["case", "addition", "cost", "gap", "seconds", "ratio", "1.5"], rows)
