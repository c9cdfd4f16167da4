"""Solves neighbours by the hybrid and by SCIP, and holds each one's bound against the other's schedule."""

from dataclasses import dataclass
from functools import cache
from statistics import median

import loky
import numpy as np

import gridfront
from benchmarks.common import print_table, timed, verdict
from benchmarks.neighbours.drawn import Draw
from benchmarks.neighbours.fixed import NEIGHBOURS
from gridfront._threads import one_thread

# A schedule may miss its rows by the checker's tolerance, and so pass a true bound by about this share.
ROUND_OFF = 1e-7


@dataclass(frozen=True)
class Trial:
    status: str
    cost: float = np.inf
    bound: float = -np.inf
    seconds: float = 0.0

    @property
    def gap(self):
        return (self.cost - self.bound) / abs(self.cost) if np.isfinite(self.cost) else np.inf

    @property
    def cells(self):
        if not self.status:
            return ["", "", ""]
        if not np.isfinite(self.cost):
            return [self.status, "", f"{self.seconds:.0f}"]
        return [f"{self.cost:,.2f}", f"{100 * self.gap:.3f}", f"{self.seconds:.0f}"]


def named(key):
    """A fixed neighbour by its name, or a drawn one by its seed."""
    if key in NEIGHBOURS:
        return key, NEIGHBOURS[key]
    draw = Draw(key)
    return f"{key}: {draw.name}", draw.neighbour


def trial(neighbour, seconds, **options):
    options |= {"extend": neighbour.extend, "limit": neighbour.limit, "time_limit": seconds}
    objectives = ["cost", *neighbour.limit]
    with one_thread():
        result, taken_s = timed(gridfront.solve, neighbour.case, objectives=objectives, points=1, **options)
    if not result.points:
        return Trial(result.status, seconds=taken_s)
    point = result.points[0]
    bound = -np.inf if point.lower_bound is None else point.lower_bound
    return Trial(result.status, point.values["cost"], bound, taken_s)


@cache
def warm_up():
    """No timed run pays for imports and compilation."""
    trial(NEIGHBOURS["deed5, store"], 10.0)


def trials(job):
    key, seconds, with_scip = job
    warm_up()
    name, neighbour = named(key)
    own = trial(neighbour, seconds)
    return name, own, trial(neighbour, seconds, solver="scip", method="exact") if with_scip else Trial("")


def report(kind, first, count, seconds, with_scip):
    """A draw that has no schedule is listed, and another takes its place."""
    keys = list(NEIGHBOURS) if kind == "fixed" else range(first, first + count)
    done = []
    with loky.ProcessPoolExecutor(env={"OPENBLAS_NUM_THREADS": "1"}) as workers:
        while keys:
            for name, own, scip in workers.map(trials, [(key, seconds, with_scip) for key in keys]):
                print(name, *own.cells, *scip.cells, sep="  ", flush=True)
                done.append((name, own, scip))
            solvable = [(own, scip) for _, own, scip in done if own.status != "infeasible"]
            keys = (
                range(first + len(done), first + len(done) + count - len(solvable)) if kind == "drawn" else ()
            )
    header = ["neighbour", "cost", "gap, %", "s", "SCIP's cost", "gap, %", "s"]
    print_table(header, [[name, *own.cells, *scip.cells] for name, own, scip in done])
    for side, title in enumerate(["hybrid", "SCIP"][: 1 + with_scip]):
        gaps = [pair[side].gap for pair in solvable]
        print(f"{title}: median gap {100 * median(gaps):.3f} %, widest {100 * max(gaps):.3f} %")
    print("No bound lies above a schedule:", verdict(all(_agree(own, scip) for _, own, scip in done)))


def _agree(*pair):
    least = min(own.cost for own in pair)
    if any(own.status == "infeasible" for own in pair):
        return least == np.inf
    return max(own.bound for own in pair) <= least + ROUND_OFF * abs(least)
