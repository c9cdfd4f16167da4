"""Published fronts of knapsack problems, found complete by `epsilon_front`.

    python -m benchmarks.knapsacks VOPT_FOLDER AUGMECON_FOLDER [NAME ...]

VOPT_FOLDER is `instances` of MultiObjectiveAlgorithms.jl, which has them from vOptLib.
AUGMECON_FOLDER is `src/pyaugmecon/data` of pyaugmecon (Bles), which has them from Mavrotas and Florios.
"""

import json
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pyomo.environ as pyo

import gridfront
from benchmarks.common import print_table, timed, verdict
from gridfront.solvers.backends import highs

# By the number of objectives.
MOST_MILPS_PER_POINT = {2: 4, 3: 8}


def of_vopt(folder, name):
    """Profits, weights, capacities and the published front."""
    model = json.loads((folder / "models" / f"{name}.mof.json").read_text())
    items = [variable["name"] for variable in model["variables"]]
    profits = np.zeros((2, len(items)))
    for term in model["objective"]["function"]["terms"]:
        item = items.index(term["scalar_term"]["variable"])
        profits[term["output_index"] - 1, item] = term["scalar_term"]["coefficient"]
    (row,) = [row for row in model["constraints"] if row["set"]["type"] == "LessThan"]
    weights = np.zeros((1, len(items)))
    for term in row["function"]["terms"]:
        weights[0, items.index(term["variable"])] = term["coefficient"]
    front = [point["Y"] for point in json.loads((folder / "solutions" / f"{name}.json").read_text())]
    return profits, weights, [row["set"]["upper"]], front


def of_augmecon(folder, name):
    profits, weights, capacities, front = (
        pd.read_csv(folder / name / f"{table}.csv", index_col=0).to_numpy(float)
        for table in ("c", "a", "b", "pareto_sols")
    )
    return profits, weights, capacities.ravel(), front


def knapsack(profits, weights, capacities):
    model = pyo.ConcreteModel()
    model.take = pyo.Var(range(profits.shape[1]), domain=pyo.Binary)

    def total(amounts):
        return sum(float(amount) * model.take[item] for item, amount in enumerate(amounts))

    model.fits = pyo.Constraint(range(len(weights)), rule=lambda _, k: total(weights[k]) <= capacities[k])
    model.profit = pyo.Objective(range(len(profits)), rule=lambda _, k: total(profits[k]), sense=pyo.maximize)
    return model


def row(name, profits, weights, capacities, published):
    with mock.patch.object(highs, "_loaded", wraps=highs._loaded) as loads:
        found, seconds = timed(gridfront.epsilon_front, knapsack(profits, weights, capacities), points="all")
    milps = sum(call.args[0].has_integers for call in loads.call_args_list)
    points = found.front().to_numpy()[:, : len(profits)].round(6)
    agrees = {*map(tuple, points.tolist())} == {*map(tuple, np.asarray(published).tolist())}
    rate = milps / len(points)
    is_met = agrees and found.complete and rate <= MOST_MILPS_PER_POINT[len(profits)]
    return [
        name,
        len(points),
        agrees,
        found.complete,
        milps,
        f"{rate:.2f}",
        f"{seconds:.0f}",
        verdict(is_met),
    ]


def main(vopt, augmecon, *names):
    readers = dict.fromkeys(("2KP50-11", "2KP50-50", "2KP50-92", "2KP100-50"), (of_vopt, vopt))
    readers |= dict.fromkeys(("2kp50", "3kp40"), (of_augmecon, augmecon))
    rows = [
        row(name, *read(Path(folder), name))
        for name, (read, folder) in readers.items()
        if name in names or not names
    ]
    print_table(
        ["instance", "points", "as published", "complete", "MILPs", "a point", "seconds", "target"], rows
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
