"""Every method on deed5 and deed10 at equal wall time, over five seeds. Takes about a quarter of an hour.

The hybrid and the exact method spend part of their time on bounds. The standalone algorithms spend none.
"""

import sys
from statistics import median

import moocore
import numpy as np

import gridfront
from benchmarks.common import print_table, verdict
from gridfront.hybrid.run import run
from gridfront.hybrid.task.options import Options, plan
from gridfront.hybrid.task.steps import Steps
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.pareto.indicators import hypervolume_ratio

ALONE = ("pso-tlbo", "tv-mopso", "moead-sf", "smode-sf", "nsga2")
METHODS = {
    "hybrid": ({}, Steps()),
    "hybrid without repair": ({}, Steps(repair=False)),
    "hybrid without polish": ({}, Steps(polish=False)),
    "exact": ({"method": "exact"}, Steps()),
} | {name: ({"method": name, "bound": False}, Steps()) for name in ALONE}


def front(case, method, seed, seconds):
    options, steps = METHODS[method]
    task = plan(case, Options(seed=seed, time_limit=seconds, **options))
    outcome = run(task, Deadline.after(seconds), steps=steps)
    return np.array([list(point.values.values()) for point in outcome.points]).reshape(-1, 2)


def compare(name, seconds):
    case = gridfront.load(name)
    for method in ("hybrid", *ALONE):
        front(case, method, 0, 3.0 if method == "hybrid" else 0.2)
    fronts = {method: [] for method in METHODS}
    for seed in range(5):
        for method, found in fronts.items():
            found.append(front(case, method, seed, seconds))
    reference = moocore.filter_dominated(np.vstack([f for found in fronts.values() for f in found]))
    volumes = {method: [hypervolume_ratio(f, reference) for f in found] for method, found in fronts.items()}
    rows = [
        [
            method,
            *(f"{summary(volumes[method]):.4f}" for summary in (median, min, max)),
            f"{median(f[:, 0].min(initial=np.inf) for f in found):,.0f}",
        ]
        for method, found in fronts.items()
    ]
    print_table([name, "median hypervolume", "least", "most", "median least cost"], rows)
    rivals = max(median(volumes[method]) for method in ("exact", *ALONE))
    print(f"The hybrid is ahead of every other method: {verdict(median(volumes['hybrid']) > rivals)}\n")


if __name__ == "__main__":
    for case_name in ("deed5", "deed10"):
        compare(case_name, float(sys.argv[1]) if sys.argv[1:] else 10.0)
