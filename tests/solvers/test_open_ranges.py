"""Bounds along variables that have no limit."""

import math

import pyomo.environ as pyo
import pytest

import gridfront
from tests.builders import grid_case, line, unit


def front(objective, limits=(1, None), constraint=None, domain=pyo.Reals):
    model = pyo.ConcreteModel()
    model.x, model.y, model.z = pyo.Var(bounds=limits), pyo.Var(bounds=(1, 2), domain=domain), pyo.Var()
    model.objective = pyo.Objective(expr=objective(model))
    if constraint:
        model.constraint = pyo.Constraint(expr=constraint(model))
    return gridfront.epsilon_front(model)


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
@pytest.mark.parametrize(
    "fall", [pyo.log, lambda x: 1e-6 * x, lambda x: 1e-12 * x, lambda x: 1e-3 * pyo.sqrt(x)], ids=range(4)
)
def test_an_unbounded_model_gets_no_bound(fall, domain):
    found = front(lambda m: 1e4 * m.y - fall(m.x), domain=domain)
    assert found.status == "feasible"
    assert found.front().bound.isna().all()
    assert "may be unbounded" in found.notes[0]


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
def test_a_small_slope_counts_over_the_whole_of_a_wide_range(domain):
    found = front(lambda m: 1e4 * m.y - pyo.log(m.x), (1, 1e15), domain=domain)
    assert found.front().bound[0] <= 1e4 - math.log(1e15) + 1e-6


@pytest.mark.parametrize(
    ("objective", "constraint", "least"),
    [
        (lambda m: pyo.exp(m.x) - 5 * m.x, None, 5 - 5 * math.log(5)),
        (lambda m: m.z + m.y, lambda m: m.z >= pyo.exp(m.x) + pyo.exp(-m.x), 3),
        (lambda m: m.x**4 - 4 * m.x + m.z**2, None, -3),
        (
            lambda m: pyo.exp(m.x + m.y) - 30 * m.y,
            lambda m: (0, m.x - m.y, 5),
            math.exp(2 * 1.3540251) - 30 * 1.3540251,
        ),
    ],
    ids=["its slope turns", "the multipliers are corrected", "a power", "the rows give limits"],
)
def test_a_bounded_model_keeps_its_bound(objective, constraint, least):
    found = front(objective, (None, None), constraint)
    assert (found.status, found.notes) == ("optimal", ())
    assert least - 1e-4 < found.front().bound[0] <= least + 1e-7


def test_a_case_that_can_trade_without_end():
    units = [unit("seller", 0, math.inf, 10, bus=1), unit("buyer", -math.inf, 0, 10.000001, bus=2)]
    result = gridfront.solve(
        grid_case("dc", [{"id": 1}, {"id": 2, "load_mw": 50}], [line(1, 2)], units), method="exact"
    )
    assert result.status in ("feasible", "unknown")
    assert all(point.lower_bound is None for point in result.points)
