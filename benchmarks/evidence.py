"""The evidence model: the default form, the paper's own, the loss model and the 179-bus example.

python -m benchmarks.evidence [default] [losses] [paper] [scale]
"""

import resource
import subprocess
import sys
from pathlib import Path

import numpy as np

import gridfront
from benchmarks.common import print_table, run_parts, solve_command, timed, verdict
from gridfront.data.paper import find_paper


def default():
    (point,), seconds = solve_command("ieee30-evidence")
    box, met = point["cost_box"], point["gap"] <= 0.01 and not point["total_violation"] and seconds < 70
    figures = f"cost {point['values']['cost']:,.2f} in {box['left'][0]:,.2f} to {box['right'][-1]:,.2f}"
    print(f"{figures}, gap {point['gap']:.4%}, {seconds:.0f} s: {verdict(met)}\n")


def losses():
    """The day's cheapest schedule at the central wind. In the AC flow every unit holds its voltage."""
    certain = {"uncertainty": {}, "plants": [{"name": "wind", "bus": 6, "forecast_mw": 28}]}
    case = gridfront.load("ieee30-evidence", certain)
    table = gridfront.solve(case, method="exact", objectives=["cost"], gap=1e-3).schedule()
    unit_mw = table[[unit.name for unit in case.units]].to_numpy()
    ours_mw, load_mva = unit_mw.sum(axis=1) + 28 - case.load_mw, case.bus_load_mva
    grid = gridfront.load("ieee30-evidence", certain | {"network.model": "ac", "commitment.enabled": False})
    load_mw = load_mva.real - 28 * np.array([bus.id == 6 for bus in case.network.buses])
    grid = grid.model_copy(update={"plants": ()})
    rows = []
    for pu in (1.0, 1.05):
        set_pu = np.full(len(case.units), pu)
        flows = gridfront.power_flow(
            grid, unit_mw=unit_mw, unit_pu=set_pu, load_mw=load_mw, load_mvar=load_mva.imag
        )
        ac_mw = flows.injection_mva.real.sum(axis=1)
        figures = (
            ours_mw.sum(),
            ac_mw.sum(),
            100 * (ours_mw.sum() / ac_mw.sum() - 1),
            np.abs(ours_mw - ac_mw).max(),
        )
        rows.append([pu, *(f"{figure:.2f}" for figure in figures)])
    print_table(["AC set points", "DC MWh", "AC MWh", "error %", "worst hour MW"], rows)


def paper():
    rows = []
    for experiment in find_paper("evidence").experiments[:3]:
        method = experiment.method
        for rated_mw, theirs in zip((28, 56, 84), experiment.figures[0].printed, strict=True):
            changes = {"uncertainty.method": "fixed", "plants.wind.uncertain_wind.rated_mw": rated_mw}
            case = gridfront.load("ieee30-evidence", changes)
            result, seconds = timed(gridfront.solve, case, method=method, evaluations=50_000, bound=False)
            rows.append([method, rated_mw, f"{result.total_violation:.2f}", theirs, f"{seconds:.1f}"])
    print_table(["variant", "wind MW", "total violation", "Table 4", "seconds"], rows)


def scale():
    script = Path(__file__).parents[1] / "examples" / "evidence_179_bus.py"
    seconds = timed(subprocess.check_call, [sys.executable, script])[1]
    gigabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 2**20
    print(f"{seconds:.0f} s, {gigabytes:.1f} GB: {verdict(seconds <= 600 and gigabytes <= 4)}\n")


if __name__ == "__main__":
    run_parts(default, losses, paper, scale)
