"""What a search of the user's own can call: repair, polish, and the case as a function."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy.optimize import differential_evolution

import gridfront
from tests.builders import make_case, unit

UNITS = [
    unit("A", cost_quad_per_mw2h=0.1, emission_lin_per_mwh=1),
    unit("B", cost_quad_per_mw2h=0.3, emission_lin_per_mwh=2),
]
DAY = make_case([100] * 9, UNITS)


def table(**columns):
    return pd.DataFrame(columns, index=pd.RangeIndex(1, 1 + len(columns["A"]), name="hour"))


EVEN = table(A=[50.0] * 9, B=[50.0] * 9)


def test_repair_moves_only_the_period_at_fault():
    short = EVEN.copy()
    short.loc[5] = 40, 50
    repaired, kept = gridfront.repair(DAY, [short, EVEN])
    # The units have equal ranges, so the nearest schedule shares the 10 MW equally.
    assert repaired[["A", "B"]].to_numpy() == pytest.approx(
        np.array([[50, 50]] * 4 + [[45, 55]] + [[50, 50]] * 4), abs=1e-4
    )
    assert np.array_equal(kept[["A", "B"]], EVEN)


def test_repair_reaches_further_where_a_ramp_demands_it():
    case = make_case([20] * 5 + [160], [unit("A", ramp_up_mw_per_h=10), unit("B", ramp_up_mw_per_h=500)])
    assert gridfront.repair(case, table(A=[0.0] * 6, B=[20.0] * 6)) is None
    case = make_case([100] * 5 + [160], [unit("A", ramp_up_mw_per_h=10), unit("B")])
    repaired = gridfront.repair(case, table(A=[0.0] * 6, B=[100.0] * 6))
    assert repaired["A"].tolist() == pytest.approx([10, 20, 30, 40, 50, 60], abs=1e-4)


def test_polish_finds_equal_marginal_costs():
    assert gridfront.polish(DAY, EVEN)["A"].tolist() == pytest.approx([75] * 9, abs=1e-3)
    # With 10 for each unit of emission, 20 + 0.2 A = 30 + 0.6 (100 - A).
    weighted = gridfront.polish(DAY, EVEN * 0.9, objective={"cost": 1, "emission": 10})
    assert weighted["A"].tolist() == pytest.approx([87.5] * 9, abs=1e-3)


def test_polish_lets_no_other_objective_get_worse_unless_one_is_named():
    clean = table(A=[90.0] * 9, B=[10.0] * 9)
    assert gridfront.polish(DAY, clean)["A"].tolist() == pytest.approx([90] * 9, abs=1e-3)
    assert gridfront.polish(DAY, clean, objective="cost")["A"].tolist() == pytest.approx([75] * 9, abs=1e-3)


def test_both_honour_an_extension():
    def quota(model):
        model.quota = pyo.Constraint(expr=sum(model.unit_mw["A", t] for t in model.periods) <= 360)

    for operator in gridfront.repair, gridfront.polish:
        assert operator(DAY, EVEN, extend=quota)["A"].tolist() == pytest.approx([40] * 9, abs=1e-3)


@pytest.mark.parametrize(
    "name", ["deed5", "six-unit-storage", "uc10", "ieee30-renewables", "six-unit-robust"]
)
def test_a_random_schedule_is_repaired_and_polished(name):
    case = gridfront.load(name)
    function = gridfront.to_function(case, encoding="direct")
    repaired = gridfront.repair(
        case, function.schedule(np.random.default_rng(0).uniform(*np.transpose(function.bounds)))
    )
    before, after = (
        gridfront.check(case, s) for s in (repaired, gridfront.polish(case, repaired, objective="cost"))
    )
    assert before.feasible
    assert after.feasible
    assert after.values["cost"] < before.values["cost"]


@pytest.mark.parametrize("encoding", ["spread", "slack", "direct"])
@pytest.mark.parametrize("name", ["deed5", "six-unit-storage"])
def test_a_vector_means_what_the_checker_says_and_so_does_its_decoded_form(name, encoding):
    case = gridfront.load(name)
    function = gridfront.to_function(case, encoding=encoding)
    known = gridfront.solve(case, objectives=["emission"]).schedule()
    x = function.vector(known)
    assert function(x) == pytest.approx(gridfront.check(case, known).values["cost"], rel=1e-6)
    lower, upper = np.transpose(function.bounds)
    many = np.random.default_rng(0).uniform(lower, upper, (20, len(lower))).T
    values = function(many)
    assert values[3] == pytest.approx(function(many[:, 3]))
    assert function(function.decoded(many)) == pytest.approx(values, rel=1e-6)


def test_scipy_finds_the_published_optimum():
    cost = gridfront.to_function("ed3")
    found = differential_evolution(cost, cost.bounds, vectorized=True, updating="deferred", tol=1e-6, seed=0)
    assert found.fun == pytest.approx(8234.07, rel=1e-3)
    assert gridfront.check("ed3", cost.schedule(found.x)).values["cost"] == pytest.approx(found.fun)
    with pytest.raises(gridfront.InputError, match="finite numbers"):
        cost([1.0])


def test_mealpy_finds_the_published_optimum():
    from mealpy import DE

    problem = gridfront.to_mealpy("ed3")
    best = DE.OriginalDE(epoch=40, pop_size=30).solve(problem, seed=0)
    assert best.target.fitness == pytest.approx(8234.07, rel=2e-3)
    report = gridfront.check("ed3", problem.schedule(best.solution))
    assert (report.feasible, report.values["cost"]) == (True, pytest.approx(best.target.fitness))
