"""The hybrid at equal wall time beside the exact method, the best algorithm alone, and itself less a step.

python -m benchmarks.equal_time [--seconds 8] [--seeds 11] [--without repair] [CASE ...]

The hybrid and the exact method spend part of their time on bounds. The standalone algorithms spend none. The
best of them is the winner of a trial, on a seed of its own.
"""

import argparse
from functools import cache
from importlib import import_module
from statistics import median

import loky
import numpy as np
from scipy.stats import mannwhitneyu

from benchmarks.common import print_table
from benchmarks.neighbours.fixed import FRONTS
from gridfront._threads import one_thread
from gridfront.hybrid.run import run
from gridfront.hybrid.task.options import Options, make_task
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.front.indicators import hypervolume_ratio, non_dominated

ALONE = "moead-de", "pso-tlbo", "smode-sf", "moead-gdde", "moead-sf", "nsga2"


def front(name, method, seed, seconds):
    options = {"method": method, "bound": method not in ALONE}
    if method.startswith("without "):
        options = {"without": (method.removeprefix("without "),)}
    neighbour = FRONTS[name]
    task = make_task(
        neighbour.case, Options(seed=seed, time_limit=seconds, **options), None, neighbour.extend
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
    volumes = [hypervolume_ratio(own, reference) if len(own) else 0.0 for own in fronts]
    return {method: volumes[k :: len(methods)] for k, method in enumerate(methods)}


def compare(pool, name, seeds, seconds, left_out):
    trial = volumes_of(pool, name, ALONE, [seeds], seconds)
    methods = ["hybrid", "exact", max(trial, key=trial.get), *(f"without {step}" for step in left_out)]
    volumes = volumes_of(pool, name, methods, range(seeds), seconds)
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
    parser.add_argument("cases", nargs="*", default=list(FRONTS))
    parser.add_argument("--seconds", type=float, default=8.0)
    parser.add_argument("--seeds", type=int, default=11)
    parser.add_argument("--without", action="append", metavar="METHOD")
    given = parser.parse_args()
    with loky.ProcessPoolExecutor(env={"OPENBLAS_NUM_THREADS": "1"}) as workers:
        for name in given.cases:
            compare(workers, name, given.seeds, given.seconds, given.without or ["repair"])


if __name__ == "__main__":
    # Workers find a function by the name of its module.
    import_module("benchmarks.equal_time").main()
