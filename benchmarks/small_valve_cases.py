"""No small case with valve points may be left open at the default gap.

python -m benchmarks.small_valve_cases [FIRST] [COUNT] takes those of the sweep's cases that have 1 to 12
valve-point terms, and solves each for its least cost with the default options.
"""

import sys
from collections import Counter

import loky

import gridfront
from benchmarks.common import timed
from benchmarks.sweep.trial import draw
from gridfront._threads import one_thread

MOST_TERMS = 12


def valve_terms(trial):
    return trial.features.periods * sum("valve_amp_per_h" in unit for unit in trial.case["units"])


def solved(seed):
    trial = draw(seed, equipment=())[0]
    with one_thread():
        result, seconds = timed(
            gridfront.solve, gridfront.Case.model_validate(trial.typing.typed(trial.case)), objectives="cost"
        )
    return seed, trial.features, result.status, result.points[0].gap if result.points else None, seconds


def main(first=0, count=2000):
    seeds = [
        seed
        for seed in range(first, first + count)
        if 0 < valve_terms(draw(seed, equipment=())[0]) <= MOST_TERMS
    ]
    statuses, longest_s = Counter(), 0.0
    with loky.ProcessPoolExecutor(env={"OPENBLAS_NUM_THREADS": "1"}) as pool:
        for seed, features, status, gap, seconds in pool.map(solved, seeds):
            statuses["ac" if features.network == "ac" else "other", status] += 1
            longest_s = max(longest_s, seconds)
            if status not in ("optimal", "infeasible"):
                print(f"{seed}: {status}, gap {gap}, {seconds:.1f} s, {features}", flush=True)
    print(f"{dict(statuses)}. The longest took {longest_s:.0f} s.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
