"""python -m benchmarks.sweep [FIRST] [COUNT] compares so many drawn cases, and `planted` tests the sweep.

With `ac` before the numbers, only those of the cases run that have an AC grid. With `risk`, each case gets an
AC grid and a question about its risk. With `fleet`, those that decide commitment use the methods for a
large fleet. With `enclosure`, each case gets a front, whose enclosure is put to the test. With `plant`, each
gets statuses, fuels, reserve products, quotas, flexible loads and the like.
"""

import sys
import time
from collections import Counter, defaultdict
from functools import partial

import loky

from benchmarks.sweep.enclosure import run_enclosure_trial
from benchmarks.sweep.planted import FAULTS, first_catch
from benchmarks.sweep.stages import sweep_stages
from benchmarks.sweep.trial import draw, run_fleet_trial, run_plant_trial, run_risk_trial, run_trial
from gridfront._threads import one_thread

# How each runs a case, and the features of those that it runs.
KINDS = {
    "all": (run_trial, lambda _: True),
    "ac": (run_trial, lambda f: f.network == "ac"),
    "enclosure": (run_enclosure_trial, lambda _: True),
    "plant": (run_plant_trial, lambda _: True),
    "risk": (run_risk_trial, lambda _: True),
    "fleet": (run_fleet_trial, lambda f: f.commitment and f.network != "ac"),
}


def timed_trial(run, seed):
    began_s = time.monotonic()
    try:
        with one_thread():
            return run(seed), time.monotonic() - began_s
    except Exception as error:
        return f"{seed}: CRASH {error!r:.300}", 0


def sweep(first=0, count=2000, kind="all"):
    run, applies = KINDS[kind]
    seeds = [seed for seed in range(first, first + count) if applies(draw(seed)[0].features)]
    statuses, claims, false = Counter(), Counter(), 0
    groups = defaultdict(Counter)
    with loky.ProcessPoolExecutor(env={"OPENBLAS_NUM_THREADS": "1"}) as pool:
        for trial, seconds in pool.map(partial(timed_trial, run), seeds):
            if isinstance(trial, str):
                false += 1
                print(trial, flush=True)
                continue
            statuses[trial.status] += 1
            groups[f"penalty {trial.restatement.penalty}"][trial.status] += 1
            groups[f"{100 * trial.typing.power:g} MW"][trial.status] += 1
            kinds = *trial.features.equipment, *trial.features.plant
            claims.update(f"with {kind}" for kind in kinds if trial.is_decided_by_scip)
            claims.update([*trial.compared, *["decided by SCIP"] * trial.is_decided_by_scip])
            false += bool(trial.faults)
            if (trial.seed + 1) % 100 == 0:
                print(f"up to {trial.seed}: {false} with a fault", flush=True)
            if trial.faults or trial.status.startswith("unknown"):
                print(f"{trial.seed}: {trial.status} in {seconds:.1f} s", *trial.faults, flush=True)
    print(*(f"{group}: {dict(sorted(own.items()))}" for group, own in sorted(groups.items())), sep="\n")
    print(f"statuses: {dict(statuses)}\nclaims compared: {dict(claims)}")
    print(f"cases with a fault: {false} of {len(seeds)}")
    return false


def planted():
    catches = {name: first_catch(name) for name in FAULTS}
    for name, trial in catches.items():
        print(f"{name}: " + (f"caught by case {trial.seed}, {trial.faults}" if trial else "MISSED"))
    return None in catches.values()


if __name__ == "__main__":
    if sys.argv[1:2] in (["stages"], ["plant-stages"]):
        sys.exit(bool(sweep_stages(*map(int, sys.argv[2:]), as_plant=sys.argv[1] != "stages")))
    if sys.argv[1:2] and sys.argv[1] in KINDS:
        sys.exit(bool(sweep(*map(int, sys.argv[2:]), kind=sys.argv[1])))
    sys.exit(bool(planted() if sys.argv[1:] == ["planted"] else sweep(*map(int, sys.argv[1:]))))
