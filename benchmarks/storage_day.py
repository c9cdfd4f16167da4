"""Speed and quality of the methods on six-unit-storage, side by side. Takes about two minutes."""

import os
import subprocess
import sys
import tempfile
from statistics import median

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

import gridfront
from benchmarks.common import print_table, timed, verdict
from gridfront.hybrid.run import run
from gridfront.hybrid.search.evolution import Evolution
from gridfront.hybrid.task.options import Options, plan
from gridfront.hybrid.task.steps import Steps
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.pareto.indicators import hypervolume_ratio
from gridfront.solvers.pareto.spread import even_subset

CASE = gridfront.load("six-unit-storage")
SEEDS = range(3)
OURS = ("pso-tlbo", "tv-mopso")


def search(name, evaluations, seed):
    """The search alone, with no bounds. NSGA-II runs in pymoo's own loop, on the same compiled evaluator."""
    if name == "nsga2":
        return minimize(gridfront.to_pymoo(CASE), NSGA2(pop_size=100), ("n_eval", evaluations), seed=seed).F
    evolution = Evolution(plan(CASE, Options(method=name, evaluations=evaluations, seed=seed)), Deadline())
    evolution.search.advance()
    best = evolution.search.algorithm.best()
    return best.objectives[best.violation == 0]


def front(options, steps):
    outcome = run(plan(CASE, options), Deadline(), steps=steps)
    return np.array([list(point.values.values()) for point in outcome.points])


def standalone(exact):
    for name in (*OURS, "nsga2"):
        search(name, 2000, 0)
    rows = []
    for evaluations in (20_000, 100_000):
        runs = {name: [] for name in ("nsga2", *OURS)}
        for seed in SEEDS:
            for name, results in runs.items():
                results.append(timed(search, name, evaluations, seed))
        seconds = {name: median(s for _, s in results) for name, results in runs.items()}
        for name, results in runs.items():
            volume = median(hypervolume_ratio(f[even_subset(f, len(exact))], exact) for f, _ in results)
            speed = seconds["nsga2"] / seconds[name]
            target = verdict(speed >= 8) if name in OURS and evaluations == 100_000 else ""
            rows.append(
                [name, f"{evaluations:,}", f"{volume:.3f}", f"{seconds[name]:.2f}", f"{speed:.1f}", target]
            )
    print_table(["standalone", "evaluations", "hypervolume", "seconds", "speed", "8 times"], rows)


def hybrid(exact):
    rows = []
    for label, steps in ("as shipped", Steps()), ("search forced", Steps(shortcut=False)):
        runs = [timed(front, Options(evaluations=20_000, seed=seed), steps) for seed in SEEDS]
        worst = min(hypervolume_ratio(values, exact) for values, _ in runs)
        rows.append([label, f"{worst:.5f}", f"{median(s for _, s in runs):.2f}", verdict(worst >= 0.999)])
    print_table(["hybrid", "least hypervolume", "seconds", "0.999"], rows)


def commands():
    def seconds(*arguments):
        line = [sys.executable, "-m", "gridfront", "solve", CASE.name, *arguments]
        return timed(subprocess.run, line, check=True, capture_output=True, env=environment)[1]

    with tempfile.TemporaryDirectory() as empty_cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": empty_cache}
        whole = median(seconds() for _ in range(3))
        first, later = (seconds("--method", "pso-tlbo") for _ in range(2))
    print_table(
        ["command", "seconds"], [["solve", f"{whole:.1f}"], ["first compile adds", f"{first - later:.1f}"]]
    )


if __name__ == "__main__":
    reference = front(Options(method="exact"), Steps())
    standalone(reference)
    hybrid(reference)
    commands()
