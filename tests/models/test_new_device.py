"""A device from outside the package works everywhere, by the general method."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from pyscipopt import Model, quicksum

import gridfront
from benchmarks.sweep.scip_equipment import Run, equal_to
from gridfront.hybrid.plan import make_plan
from gridfront.hybrid.task.options import Options, make_task
from gridfront.models.evaluator import batch_evaluator
from tests.builders import line, unit
from tests.heaters import CaseWithHeaters

HEATERS = [
    {"name": "east", "load_mw": [60, 20, 50], "pump_mw": 25, "cop": 3, "ration_mwh": 20}
    | {"burner_mw": 30, "burner_cost_per_mwh": 22},
    {"name": "west", "load_mw": [10, 45, 30], "pump_mw": 15, "cop": 2, "ration_mwh": 25}
    | {"burner_mw": 60, "burner_cost_per_mwh": 9},
]
VALVES = {"cost_quad_per_mw2h": 0.02, "valve_amp_per_h": 60, "valve_freq_rad_per_mw": 0.06}
TIMED = {"cost_const_per_h": 120, "start_cost": 90, "min_up_h": 2, "initial_status_h": -3}
FLEETS = {
    "valve points": [unit("A", 20, 110, 10, **VALVES), unit("B", 10, 90, 14, **VALVES)],
    "commitment": [
        unit("A", 20, 60, 10, **TIMED),
        unit("B", 20, 60, 10, **TIMED),
        unit("C", 10, 80, 25, **TIMED),
    ],
}


def document(fleet):
    return {
        "name": fleet,
        "horizon": {"period_h": 1.0},
        "demand": {"load_mw": [55, 115, 70]},
        "commitment": {"enabled": fleet == "commitment", "limits_replace_ramps": False},
        "units": FLEETS[fleet],
        "heaters": HEATERS,
    }


def least_cost_by_scip(case):
    model = Model()
    model.hideOutput()
    runs = [Run(model, own, case, case["commitment"]["enabled"]) for own in case["units"]]
    pumps = [[model.addVar(ub=h["pump_mw"]) for _ in range(3)] for h in HEATERS]
    cost = quicksum(run.transition_cost() for run in runs)
    for t, load_mw in enumerate(case["demand"]["load_mw"]):
        model.addCons(quicksum(run.mw[t] for run in runs) == load_mw + quicksum(mw[t] for mw in pumps))
        burners = [model.addVar(ub=h["burner_mw"]) for h in HEATERS]
        heat = [h["cop"] * mw[t] - h["load_mw"][t] for h, mw in zip(HEATERS, pumps, strict=True)]
        model.addCons(quicksum(heat + burners) == 0)
        cost += quicksum(run.cost(t) for run in runs)
        cost += quicksum(h["burner_cost_per_mwh"] * mw for h, mw in zip(HEATERS, burners, strict=True))
    for h, mw in zip(HEATERS, pumps, strict=True):
        model.addCons(quicksum(mw) <= h["ration_mwh"])
    model.setObjective(equal_to(model, cost))
    model.optimize()
    assert model.getStatus() == "optimal"
    return model.getObjVal()


@pytest.mark.parametrize("method", ["exact", "hybrid"])
@pytest.mark.parametrize("fleet", FLEETS)
def test_it_gets_scips_optimum_without_a_method_that_knows_it(fleet, method):
    case, least = CaseWithHeaters.model_validate(document(fleet)), least_cost_by_scip(document(fleet))
    result = gridfront.solve(case, method=method, gap=1e-6, evaluations=400)
    (point,) = result.points
    assert (result.status, point.values["cost"]) == ("optimal", pytest.approx(least, rel=2e-6))
    assert point.lower_bound <= least * (1 + 1e-7)
    assert not [note for note in result.notes if "discarded" in note]
    assert gridfront.check(case, result.schedule()).feasible


@pytest.mark.parametrize(
    ("fleet", "name"), [("valve points", "period decomposition"), ("commitment", "commitment")]
)
def test_it_takes_no_method_out_of_the_plan(fleet, name):
    plan = make_plan(make_task(CaseWithHeaters.model_validate(document(fleet)), Options()))
    assert name in [method.name for method in plan.admitted]


def test_it_goes_on_an_ac_grid_and_under_scenarios():
    placed = {
        "units": [unit("A", 0, 200, bus=1, cost_quad_per_mw2h=0.05)],
        "heaters": [heater | {"bus": 2} for heater in HEATERS],
        "network": {"buses": [{"id": 1}, {"id": 2, "load_mw": 1}], "branches": [line(1, 2, 0.02)]},
    }
    busy = {"scenarios": [{"name": "busy", "weight": 1, "load_mw": [60, 120, 75]}]}
    on_grid = CaseWithHeaters.model_validate(document("valve points") | placed | {"uncertainty": busy})
    plain = document("valve points") | {"units": placed["units"], "demand": {"load_mw": [60, 120, 75]}}
    (point,) = gridfront.solve(on_grid, method="exact").points
    assert point.values["cost"] == pytest.approx(least_cost_by_scip(plain), rel=1e-6)


def test_its_kernel_and_its_check_agree_on_the_balance_of_heat():
    case = CaseWithHeaters.model_validate(document("valve points"))
    result, evaluator = gridfront.solve(case, method="exact"), batch_evaluator(case, ["cost"])
    genome, table = evaluator.encode(result.points[0].schedule), result.schedule()
    values, violations = evaluator.evaluate(genome[None])
    assert (values[0, 0], violations.max()) == pytest.approx((result.points[0].values["cost"], 0), abs=1e-5)
    table.loc[1, "west.heat"] += 0.5
    genome[np.isclose(genome, table.loc[1, "west.heat"] - 0.5)] += 0.5
    worst = gridfront.check(case, table).violations[0]
    assert (worst.constraint, worst.element, worst.period, worst.amount) == (
        "balance",
        "heat",
        2,
        pytest.approx(0.5),
    )
    assert evaluator.evaluate(genome[None])[1].max() == pytest.approx(0.5)


def test_tables_plots_and_the_report_show_it(tmp_path):
    result = gridfront.solve(CaseWithHeaters.model_validate(document("commitment")))
    result.save(tmp_path)
    assert (tmp_path / "compromise.csv").read_text().startswith("hour,A,B,C,east,west,east.heat,west.heat\n")
    assert json.loads((tmp_path / "result.json").read_text())["case_data"]["heaters"][0]["name"] == "east"
    assert (tmp_path / "spare_heat_mw.png").is_file()
    assert '"east", "west"]' in (tmp_path / "report.html").read_text("utf-8")
    assert "west" in [text.get_text() for text in result.plot("dispatch").axes[0].get_legend().get_texts()]


def test_only_its_folder_and_the_formats_know_of_storage():
    """The methods may speak of a store, which they find in the compiled program by the roles of its rows."""
    words = re.compile(r"\b(Stores?|stores|store_mw|(dis)?charge_mw|soc_\w+|state_of_charge)\b")
    package = Path(gridfront.__file__).parent
    sources = [path for path in package.rglob("*.py") if not {"solvers", "methods"} & set(path.parts)]
    assert {path.parent.name for path in sources if words.search(path.read_text("utf-8"))} <= {
        "storage",
        "formats",
        "pypsa",
    }
