"""Which methods run, and that an addition which cannot bind changes none of that."""

import json
import runpy
from pathlib import Path

import pytest

import gridfront
from benchmarks.idle_additions import ADDITIONS, SOURCES, with_addition
from gridfront.hybrid import methods
from gridfront.hybrid.plan import make_plan
from gridfront.hybrid.task.options import Options, make_task
from tests.builders import make_case, unit

ROUTES = {
    "ed13": ["relaxation", "period decomposition", "outer approximation"],
    "chp24": ["relaxation", "blocks", "outer approximation"],
    "deed5": ["relaxation", "period decomposition", "dives", "period search", "outer approximation"],
    "hydro4": ["relaxation", "outer approximation"],
    "uc100": ["commitment"],
    "five-unit-budget": ["priced outputs", "commitment", "outer approximation"],
    "ieee30-opf": ["relaxation", "second-order cone", "semidefinite", "spatial branching"],
    "site": ["long LP"],
    "wind_days": ["commitment"],
}


def route(case, extend=None, **options):
    plan = make_plan(make_task(case, Options(objectives=("cost",), **options), None, extend))
    return [method.name for method in plan.on_subproblems]


@pytest.mark.parametrize("name", ROUTES)
def test_the_route_of_a_case(name):
    assert route(gridfront.load(SOURCES.get(name, name))) == ROUTES[name]


@pytest.mark.parametrize("addition", ADDITIONS)
@pytest.mark.parametrize("name", SOURCES)
def test_an_idle_addition_takes_no_method_away(name, addition):
    assert set(route(*with_addition(name, addition))) >= set(ROUTES[name])


@pytest.mark.parametrize("addition", ADDITIONS)
@pytest.mark.parametrize("name", ["ed13", "hydro4", "uc10", "site"])
def test_an_idle_addition_leaves_the_value_and_the_proof(name, addition):
    case, extend = with_addition(name, addition)
    (plain,) = gridfront.solve(SOURCES.get(name, name), objectives=["cost"]).points
    (added,) = gridfront.solve(case, objectives=["cost"], extend=extend).points
    assert added.values == pytest.approx(plain.values, rel=1e-7)
    assert added.gap <= 2 * plain.gap + 1e-7
    assert added.bound_by == plain.bound_by


def test_another_milp_solver_takes_no_method_from_a_large_case():
    assert route(gridfront.load("uc100"), solver="gurobi") == ["commitment"]
    assert route(gridfront.load("uc10"), solver="gurobi")[0] == "second opinion"


def test_the_command_says_why_a_method_will_not_run(command):
    listed = json.loads(command("plan", "deed5", "--without", "dives", "--json").stdout)["methods"]
    reasons = {entry["name"]: entry["reason"] for entry in listed if not entry["admitted"]}
    assert len(listed) == len(methods.REGISTERED)
    assert reasons["dives"] == "--without leaves it out"
    assert reasons["commitment"] == "no unit starts or stops"
    assert "period decomposition" not in reasons
    running, others = command("plan", "deed5", "--method", "exact").stdout.split("These do not run.")
    assert "period decomposition" in running and "the exact method runs no search" in others


def test_a_method_that_is_left_out_signs_nothing(command):
    def provers(*options):
        return [
            point["bound_by"]
            for point in json.loads(command("solve", "ed3", "--json", *options).stdout)["points"]
        ]

    assert provers() == ["period decomposition"]
    assert provers("--without", "period-decomposition") == ["blocks"]
    assert provers("--without", "period decomposition", "--without", "Blocks") == ["outer approximation"]
    refused = command("solve", "ed3", "--without", "block")
    assert (refused.returncode, "Did you mean blocks" in refused.stderr) == (2, True)


def test_a_stored_result_keeps_its_provers_and_its_command(tmp_path):
    gridfront.solve("ed3", without=["period decomposition", "dives"]).save(tmp_path)
    result = gridfront.load_result(tmp_path)
    assert result.points[0].bound_by == "blocks"
    assert result.steps().bounds_reported["blocks"] == 1
    assert "--without dives" in (tmp_path / "report.html").read_text("utf-8")


def test_a_method_is_one_file_and_one_line(monkeypatch, command, tmp_path):
    monkeypatch.setattr(methods, "REGISTERED", ["tests.hybrid.own_method", *methods.REGISTERED])
    assert json.loads(command("plan", "ed3", "--json").stdout)["methods"][0] == {
        "name": "cheapest ends",
        "admitted": False,
        "reason": "the case is not linear",
    }
    # The load is the sum of the minima, so that its bound is the optimum.
    case = make_case([30], [unit("A", 10, 50, 7), unit("B", 20, 50, 9)])
    (point,) = gridfront.solve(case).points
    assert (point.lower_bound, point.bound_by) == (pytest.approx(250), "cheapest ends")


@pytest.mark.parametrize(("recourse", "cost"), [("slack", 1500), ("participation", 1200), ("all", 1200)])
def test_a_limit_on_emission_holds_in_each_scenario(recourse, cost):
    """Coal costs 10 and may give 80 MW, and gas costs 30. The loads are 70 and 110 MW, each half the time.

    As the slack, coal gives 40 and 80 beside 30 of gas. With factors gas is never below zero, and so gives 0
    and 30 as with a dispatch for each scenario.
    """
    units = [
        unit("coal", 0, 200, 10, emission_lin_per_mwh=1),
        unit("gas", 0, 100, 30, emission_lin_per_mwh=0),
    ]
    loads = [{"name": str(mw), "weight": 0.5, "load_mw": mw} for mw in (70, 110)]
    uncertainty = {"scenarios": loads, "recourse": recourse}
    case = make_case([90], units, slack_unit="coal", emission_limit=80, uncertainty=uncertainty)
    (point,) = gridfront.solve(case, objectives=["cost"], method="exact").points
    assert point.values["cost"] == pytest.approx(cost)


def test_the_manual_has_the_thresholds_of_the_code():
    docs = Path(__file__).parents[2] / "docs"
    assert runpy.run_path(str(docs / "make_methods.py"))["page"]() == (docs / "methods.md").read_text("utf-8")
