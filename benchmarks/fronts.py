"""Fronts with commitment, beside a plain loop over epsilons, and fronts that are enclosed on request.

    python -m benchmarks.fronts [default] [island] [enclosed] [fleet_loop] [island_loop] [rts_loop]

`rts_loop` needs the variable RTS_GMLC, which names the folder of `benchmarks.rts_gmlc`. The loop solves the
model of `to_pyomo` for both ends and then under even epsilons, by HiGHS or, with quadratic costs, by SCIP.
It is stopped once it has taken five times as long as gridfront.
"""

import os
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo

import gridfront
from benchmarks.common import command, print_table, run_parts, verdict
from benchmarks.rts_gmlc import case_keys
from gridfront.report.case_files import write_case
from gridfront.solvers.backends.pyomo_interfaces import interface

EXAMPLES = Path(__file__).parents[1] / "examples"
FLEET, ISLAND = EXAMPLES / "fleet_day", EXAMPLES / "island"
POINTS = 10
TIMES_THE_LOOP, TIMES_COST_ALONE = 1 / 5, 4


def widest_gap(result):
    return max(np.inf if point["gap"] is None else point["gap"] for point in result["points"])


def described(result, seconds):
    gaps = [point["gap"] for point in result["points"]]
    return [
        len(gaps),
        f"{np.median(gaps):.3%}",
        f"{max(gaps):.3%}",
        f"{result['front_gap']:.2%}",
        f"{seconds:.0f}",
    ]


COLUMNS = ["points", "median gap", "widest", "front gap", "seconds", "target"]


def default():
    result, seconds = command("solve", FLEET)
    is_met = len(result["points"]) == 50 and widest_gap(result) <= 5e-4 and seconds <= 90
    print_table(COLUMNS, [[*described(result, seconds), verdict(is_met)]])


def island():
    rows = []
    for limit_s, least_points, gap in (20, 5, np.inf), (180, POINTS, 0.01):
        result, seconds = command("solve", ISLAND, "--points", POINTS, "--gap", 0.01, "--time-limit", limit_s)
        has_ends = not any(note.startswith("The front may go on") for note in result["notes"])
        is_met = has_ends and len(result["points"]) >= least_points and widest_gap(result) <= gap
        rows.append([*described(result, seconds), verdict(is_met)])
        print("gaps:", *(f"{point['gap']:.2%}" for point in result["points"]))
    print_table(COLUMNS, rows)


def enclosed():
    rows = []
    for case, asked in ("eed6", 1e-3), ("six-unit-storage", 1e-3), (EXAMPLES / "site", 1e-3), ("deed5", 1e-2):
        result, seconds = command("solve", case, "--front-gap", asked)
        rows.append([result["case"], *described(result, seconds), verdict(result["front_gap"] <= asked)])
    print_table(["case", *COLUMNS], rows)


def plain_loop(case, solver, gap, most_s):
    """Its seconds, and how many of its solves it has finished."""
    began_s = time.perf_counter()
    model = gridfront.to_pyomo(case)
    model.epsilon = pyo.Param(mutable=True, initialize=0)
    model.cap = pyo.Constraint(expr=model.emission <= model.epsilon)
    model.cap.deactivate()
    solving = interface(solver)
    emissions = []

    def solve(objective):
        model.objective.set_value(objective)
        left_s = most_s - (time.perf_counter() - began_s)
        if left_s <= 0:
            return False
        found = solving.solve(
            model,
            rel_gap=gap,
            time_limit=left_s,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
        )
        if found.termination_condition.name == "maxTimeLimit":
            return False
        found.solution_loader.load_vars()
        emissions.append(pyo.value(model.emission))
        return True

    if solve(model.cost) and solve(model.emission):
        model.cap.activate()
        for level in np.linspace(*emissions, POINTS)[1:].tolist():
            model.epsilon = level + 1e-7 * abs(level)
            if not solve(model.cost):
                break
    return time.perf_counter() - began_s, len(emissions)


def beside_the_loop(source, solver, gap):
    """The front and the cost alone are whole commands. The loop's time leaves out imports and reading."""
    _, alone_s = command("solve", source, "--objectives", "cost", "--gap", gap)
    result, seconds = command(
        "solve", source, "--objectives", "cost,emission", "--points", POINTS, "--gap", gap
    )
    loop_s, solves = plain_loop(gridfront.load(source), solver, gap, seconds / TIMES_THE_LOOP)
    is_closed = widest_gap(result) <= gap
    print_table(
        ["case", "gap", "widest", "seconds", "times cost alone", "", "loop's seconds", "its solves", ""],
        [
            [
                result["case"],
                f"{gap:.1%}",
                f"{widest_gap(result):.3%}",
                f"{seconds:.0f}",
                f"{seconds / alone_s:.1f}",
                verdict(is_closed and seconds <= TIMES_COST_ALONE * alone_s),
                f"{loop_s:.0f}",
                f"{solves} of {POINTS + 1}",
                verdict(is_closed and seconds <= TIMES_THE_LOOP * loop_s),
            ]
        ],
    )


def fleet_loop():
    beside_the_loop(FLEET, "scip_direct", 1e-3)


def island_loop():
    beside_the_loop(ISLAND, "highs", 0.01)


def rts_loop():
    day = pd.Timestamp(2020, 7, 15)
    case = gridfront.make_case(**case_keys(Path(os.environ["RTS_GMLC"]), day, day + pd.Timedelta(days=1)))
    with tempfile.TemporaryDirectory() as folder:
        beside_the_loop(write_case(case, case.name, Path(folder), False)[0], "highs", 0.01)


if __name__ == "__main__":
    run_parts(default, island, enclosed, fleet_loop, island_loop, rts_loop)
