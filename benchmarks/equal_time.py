"""The hybrid at equal wall time beside the exact method, the algorithms alone, and itself less each step.

python -m benchmarks.equal_time [--seconds 8] [--seeds 11] [CASE ...]

The hybrid and the exact method spend part of their time on bounds. The standalone algorithms spend none.
The default algorithm gets all the seeds, and so does the best of the others in one trial run.
"""

import argparse
from functools import cache
from importlib import import_module
from statistics import median

import loky
import numpy as np
import pyomo.environ as pyo
from scipy.stats import mannwhitneyu

import gridfront
from benchmarks.common import print_table
from gridfront._threads import one_thread
from gridfront.hybrid.run import run
from gridfront.hybrid.task.options import Options, make_task
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.front.indicators import hypervolume_ratio, non_dominated

ALONE = "moead-de", "pso-tlbo", "smode-sf", "moead-gdde", "moead-sf", "nsga2"
METHODS = {
    "hybrid": {},
    "exact": {"method": "exact"},
    "no search": {"without": ("search",)},
    "no repair": {"without": ("repair",)},
    "no polish": {"without": ("polish",)},
}


def energy_contracts(model):
    """Two units must each deliver a fixed energy, which no decoder knows how to meet."""
    model.contracts = pyo.ConstraintList()
    for name, mwh in ("G2", 2100), ("G4", 4300):
        model.contracts.add(sum(model.unit_mw[name, t] for t in model.periods) == mwh)


def fuel_quota(model):
    model.quota = pyo.Constraint(expr=sum(model.unit_mw["G4", t] for t in model.periods) <= 3200)


def _on_a_ring():
    """The units of deed5, each at its own bus of a ring whose lines are often full."""
    buses = [{"id": k, "load_mw": mw} for k, mw in enumerate([250, 200, 150, 80, 60], start=1)]
    lines = [
        {"name": f"L{k}", "from_bus": k, "to_bus": k % 5 + 1, "x_pu": 0.1, "rating_mva": 175}
        for k in range(1, 6)
    ]
    profile = (gridfront.load("deed5").load_mw / 740).tolist()
    return {f"units.G{k}.bus": k for k in range(1, 6)} | {
        "network": {"model": "dc", "buses": buses, "branches": lines},
        "demand": {"profile": profile},
    }


STORE = {"name": "S", "capacity_mwh": 200, "max_charge_mw": 50, "max_discharge_mw": 50, "soc_initial": 0.5}
ZONES = (
    [[25, 30], [55, 60]],
    [[45, 50], [80, 90]],
    [[60, 70], [125, 140]],
    [[95, 110], [160, 180]],
    [[80, 100], [175, 200]],
)
# A built-in case, what is changed in it, and its extension. All that is added here is assumed.
CASES = {
    "deed5": ("deed5", dict, None),
    "deed10": ("deed10", dict, None),
    "budget": ("five-unit-budget", dict, None),
    "store": ("deed5", lambda: {"storage.stores": [STORE | {"charge_efficiency": 0.9}]}, None),
    "zones": ("deed5", lambda: {f"units.G{k}.zones_mw": own for k, own in enumerate(ZONES, start=1)}, None),
    "ring": ("deed5", _on_a_ring, None),
    "quota": ("deed5", dict, fuel_quota),
    "contracts": ("deed5", dict, energy_contracts),
}


def front(name, method, seed, seconds):
    options = METHODS.get(method, {"method": method, "bound": False})
    source, changes, extend = CASES[name]
    task = make_task(
        gridfront.load(source, changes()), Options(seed=seed, time_limit=seconds, **options), None, extend
    )
    with one_thread():
        return run(task, Deadline.after(seconds)).values


@cache
def warm_up(name):
    """No timed run pays for imports and compilation."""
    for method in ("hybrid", *ALONE):
        front(name, method, 0, 3.0 if method == "hybrid" else 0.1)


def timed_front(job):
    warm_up(job[0])
    return front(*job)


def volumes_of(pool, name, methods, seeds, seconds):
    jobs = [(name, method, seed, seconds) for seed in seeds for method in methods]
    fronts = list(pool.map(timed_front, jobs))
    reference = non_dominated(np.vstack(fronts))
    volumes = [hypervolume_ratio(own, reference) for own in fronts]
    return {method: volumes[k :: len(methods)] for k, method in enumerate(methods)}


def compare(pool, name, seeds, seconds):
    trial = volumes_of(pool, name, ALONE[1:], [seeds], seconds)
    volumes = volumes_of(pool, name, [*METHODS, ALONE[0], max(trial, key=trial.get)], range(seeds), seconds)
    rows = [
        [
            method,
            f"{median(own):.4f}",
            f"{min(own):.4f}",
            _standing(volumes["hybrid"], own) * (method != "hybrid"),
        ]
        for method, own in volumes.items()
    ]
    print_table([name, "median hypervolume", "worst", "beside the hybrid"], rows)


def _standing(hybrid, other):
    p, side = mannwhitneyu(hybrid, other).pvalue, "worse" if median(other) < median(hybrid) else "BETTER"
    return f"{side if p < 0.05 else 'no different'}, p {p:.3f}"


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--seconds", type=float, default=8.0)
    parser.add_argument("--seeds", type=int, default=11)
    given = parser.parse_args()
    with loky.ProcessPoolExecutor(env={"OPENBLAS_NUM_THREADS": "1"}) as workers:
        for name in given.cases:
            compare(workers, name, given.seeds, given.seconds)


if __name__ == "__main__":
    # Workers find a function by the name of its module.
    import_module("benchmarks.equal_time").main()
