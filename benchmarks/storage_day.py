"""Speed and quality of the hybrid on six-unit-storage. Takes about a minute."""

import os
import subprocess
import sys
import tempfile
from statistics import median
from unittest.mock import patch

import numpy as np

import gridfront
from benchmarks.common import print_table, timed, verdict
from gridfront.hybrid.run import run
from gridfront.hybrid.solver import Solver
from gridfront.hybrid.task.options import Options, make_task
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.front.indicators import hypervolume_ratio

CASE = gridfront.load("six-unit-storage")
SEEDS = range(3)


def front(options, is_search_forced=False):
    with patch.object(Solver, "is_proven", False if is_search_forced else Solver.is_proven):
        outcome = run(make_task(CASE, options), Deadline())
    return np.array([list(point.values.values()) for point in outcome.points])


def hybrid(exact):
    rows = []
    for label, is_forced in ("as shipped", False), ("search forced", True):
        runs = [timed(front, Options(evaluations=20_000, seed=seed), is_forced) for seed in SEEDS]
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
    reference = front(Options(method="exact"))
    hybrid(reference)
    commands()
