"""Each step of the hybrid has a case that it alone can improve. A stub of the step fails its test."""

import numpy as np
import pyomo.environ as pyo
import pytest

import gridfront
from gridfront.hybrid.methods.path_search import PathSearch
from gridfront.hybrid.search.allocation import Allocation
from gridfront.hybrid.search.settings import SETTINGS as SEARCH
from gridfront.hybrid.search_loop import HybridSearch
from gridfront.hybrid.solver import Solver
from gridfront.hybrid.task.options import Options, make_task
from gridfront.solvers.deadline import Deadline
from tests.builders import make_case, unit

UNITS = [unit("A", cost_quad_per_mw2h=0.1), unit("B", cost_quad_per_mw2h=0.3)]


def least_cost(case, *without, extend=None, evaluations=1000):
    """Of the search phase alone: no exact solve comes before it or after it."""
    options = Options(objectives=("cost",), evaluations=evaluations, without=without)
    solver = Solver(make_task(case, options, None, extend))
    HybridSearch(solver).run(Deadline(), goes_on=False)
    return solver.archive.values.min(initial=np.inf)


def test_evolution_finds_the_valve_arcs_that_a_local_solve_cannot_change():
    """On a grid, where there is no path search. The optimum is the published one."""
    ed13 = gridfront.load("ed13")
    buses = {"model": "dc", "buses": [{"id": 1}, {"id": 2, "load_mw": 2520}]}
    lines = {"branches": [{"name": "L", "from_bus": 1, "to_bus": 2, "x_pu": 0.001}]}
    case = gridfront.load(
        "ed13", {"network": buses | lines, "demand": {}} | {f"units.{u.name}.bus": 1 for u in ed13.units}
    )
    searched, polished = (least_cost(case, *without, evaluations=20_000) for without in ([], ["search"]))
    assert searched == pytest.approx(24_169.92, rel=1e-3)
    assert polished > 1.003 * searched


def test_repair_meets_an_equality_that_no_individual_does():
    def contract(model):
        model.contract = pyo.Constraint(expr=sum(model.unit_mw["A", t] for t in model.periods) == 123.456)

    case = make_case([100] * 4, UNITS)
    by_hand = 4 * (1000 + 0.1 * (123.456 / 4) ** 2 + 0.3 * (100 - 123.456 / 4) ** 2)
    assert least_cost(case, extend=contract) == pytest.approx(by_hand)
    assert least_cost(case, "repair", extend=contract) == np.inf


def test_polish_reaches_equal_marginal_costs():
    loads = np.linspace(20, 120, 12)
    case, by_hand = make_case(loads.tolist(), UNITS), (10 * loads + 0.075 * loads**2).sum()
    assert least_cost(case, evaluations=200) == pytest.approx(by_hand, rel=1e-7)
    assert least_cost(case, "polish", evaluations=200) > (1 + 1e-5) * by_hand


def test_path_search_reaches_the_best_known_day(monkeypatch):
    monkeypatch.setattr(PathSearch, "turns", 40)
    case = gridfront.load("deed5")
    assert least_cost(case) < 43_300 < least_cost(case, "path search")


def test_effort_goes_to_the_operator_that_pays_and_none_is_starved():
    names, turns = ("idle", "pays"), []
    allocation = Allocation(dict.fromkeys(names, 1.0))
    for _ in range(200):
        turns.append(name := allocation.choose(names))
        allocation.record(name, float(name == "pays"), 1.0, names)
    assert turns.count("idle") == pytest.approx(100 * (1 - SEARCH.earned_share), abs=2)


def test_a_result_says_what_each_step_cost_and_found(tmp_path):
    case = gridfront.load("deed5", {"demand.load_mw": np.linspace(410, 700, 10)})
    result = gridfront.solve(case, points=10, evaluations=2000, bound=False)
    steps = result.steps()
    assert steps.evaluations.sum() == steps.evaluations["search"] == result.effort.evaluations
    assert steps.solves.sum() == result.effort.solves
    found_by = [point.found_by for point in result.points]
    assert {"path search"} < set(found_by)
    assert all(steps.points_found[step] >= found_by.count(step) for step in found_by)
    result.save(tmp_path)
    assert [point.found_by for point in gridfront.load_result(tmp_path).points] == found_by
