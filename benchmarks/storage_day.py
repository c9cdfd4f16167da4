"""Speed and quality of the hybrid on six-unit-storage. Takes about a minute."""

import os
import subprocess
import sys
import tempfile
from statistics import median

import numpy as np

import gridfront
from benchmarks.common import print_table, timed, verdict
from gridfront.hybrid.run import run
from gridfront.hybrid.task.options import Options, plan
from gridfront.hybrid.task.steps import Steps
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.pareto.indicators import hypervolume_ratio

CASE = gridfront.load("six-unit-storage")
SEEDS = range(3)


def front(options, steps):
    outcome = run(plan(CASE, options), Deadline(), steps=steps)
    return np.array([list(point.values.values()) for point in outcome.points])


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
    hybrid(reference)
    commands()
