"""How time and memory grow at ten times the usual horizon, units and scenarios. Linear growth is tenfold."""

import gc
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np

import gridfront
from benchmarks.common import print_table, timed, verdict
from gridfront.hybrid.solver import Solver
from gridfront.hybrid.task.options import Options, make_task
from gridfront.models.evaluator import batch_evaluator
from gridfront.models.files.schedule_table import schedule_columns
from gridfront.report.output.folder import csv_bytes

USUAL = {"periods": 24, "units": 10, "scenarios": 20}
ABOUT_LINEAR = 15


def write_case(folder, periods, units, scenarios):
    """Assumed figures: units with ramps, a wind farm with a table of scenarios, and a store."""
    rng, hours = np.random.default_rng(0), np.arange(1, periods + 1)
    columns = {"name": [f"G{k}" for k in range(units)], "pmin_mw": [10] * units, "pmax_mw": [100] * units}
    for field in "ramp_up_mw_per_h", "ramp_down_mw_per_h", "cost_lin_per_mwh", "emission_lin_per_mwh":
        columns[field] = rng.uniform(20, 40, units).tolist()
    columns["cost_quad_per_mw2h"] = rng.uniform(0.01, 0.05, units).tolist()
    outcomes = {
        "scenario": np.repeat(range(scenarios), periods).tolist(),
        "hour": np.tile(hours, scenarios).tolist(),
        "wind": rng.uniform(15, 25, scenarios * periods).tolist(),
    }
    day = {"hour": hours.tolist(), "load_mw": (units * (55 + 15 * np.sin(hours / 4))).tolist()}
    for name, table in ("units", columns), ("scenarios", outcomes), ("day", day):
        (folder / f"{name}.csv").write_bytes(csv_bytes(table))
    store = 'name = "S", capacity_mwh = 50, max_charge_mw = 20, max_discharge_mw = 20, soc_initial = 0.5'
    (folder / "case.toml").write_text(
        'units = "units.csv"\nuncertainty.scenarios = "scenarios.csv"\n'
        'demand.load_mw = { file = "day.csv", column = "load_mw" }\n'
        f'plants = [{{ name = "wind", forecast_mw = 20 }}]\nstorage.stores = [{{ {store} }}]\n'
    )


def cost_of(step):
    """The least seconds of five runs, and the peak of the memory that Python and NumPy allocate."""
    seconds = []
    for _ in range(5):
        gc.collect()
        seconds.append(timed(step)[1])
    tracemalloc.start()
    step()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([min(seconds), peak])


def costs(sizes):
    with tempfile.TemporaryDirectory() as name:
        write_case(folder := Path(name), **sizes)
        task = make_task(case := gridfront.load(folder), Options())
        evaluator = batch_evaluator(case, task.objectives)
        genomes = np.random.default_rng(0).uniform(
            evaluator.lower, evaluator.upper, (100, len(evaluator.lower))
        )
        (folder / "s.csv").write_bytes(csv_bytes(schedule_columns(case, evaluator.schedules(genomes[:1])[0])))
        steps = {
            "reading": lambda: gridfront.load(folder),
            "model building": lambda: Solver(task),
            "evaluation": lambda: evaluator.evaluate(genomes),
            "checking": lambda: gridfront.check(case, folder / "s.csv"),
        }
        return {label: cost_of(step) for label, step in steps.items()}


if __name__ == "__main__":
    usual = costs(USUAL)
    growth = [
        {step: cost / usual[step] for step, cost in costs(USUAL | {k: 10 * USUAL[k]}).items()} for k in USUAL
    ]
    rows = [
        [
            step,
            f"{1000 * seconds:.1f} ms, {peak / 2**20:.1f} MB",
            *("{:.1f}, {:.1f}".format(*own[step]) for own in growth),
            verdict(max(own[step].max() for own in growth) <= ABOUT_LINEAR),
        ]
        for step, (seconds, peak) in usual.items()
    ]
    print_table(["time, memory", "usual", *(f"10 × {size}" for size in USUAL), "about linear"], rows)
