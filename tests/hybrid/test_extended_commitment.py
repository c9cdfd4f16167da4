"""An extension on the merged fleet, against SCIP on the case's own model."""

import pyomo.environ as pyo
import pytest

import gridfront
from gridfront.hybrid.methods.commitment.merged_fleet import MergedFleet
from gridfront.hybrid.problem import whole_problem
from gridfront.hybrid.task.options import Options, make_task
from tests.builders import make_case, unit

LARGE = {"pmin_mw": 30, "pmax_mw": 100, "cost_const_per_h": 90, "start_cost": 200, "emission_lin_per_mwh": 2}
SMALL = {"pmin_mw": 10, "pmax_mw": 60, "cost_lin_per_mwh": 25, "start_cost": 30, "emission_lin_per_mwh": 1}
CASE = make_case(
    [90, 260, 330, 140, 280],
    [
        *(unit(f"L{k}", **LARGE, cost_quad_per_mw2h=0.02) for k in range(3)),
        *(unit(f"S{k}", **SMALL) for k in range(3)),
    ],
    commitment={"enabled": True},
)


def total(variable, *names):
    return sum(entry for (name, _), entry in variable.items() if name in names)


def on_one_unit(model):
    model.row = pyo.Constraint(expr=total(model.unit_mw, "L1") <= 120)


def on_a_group(model):
    model.row = pyo.Constraint(expr=total(model.unit_mw, "L0", "L1", "L2") <= 800)


def on_a_group_unevenly(model):
    model.row = pyo.Constraint(expr=total(model.unit_mw, "L0", "L1") + 3 * total(model.unit_mw, "L2") <= 900)


def on_squares(model):
    model.row = pyo.Constraint(
        expr=sum(mw**2 for (name, _), mw in model.unit_mw.items() if name[0] == "L") <= 6e4
    )


def on_hours_and_emission(model):
    model.hours = pyo.Constraint(expr=total(model.on, "S0", "S1", "S2") >= 7)
    model.cap = pyo.Constraint(expr=model.emission <= 1900)


def with_a_charge_on_the_peak(model):
    model.peak = pyo.Var(bounds=(0, 300))
    model.below = pyo.Constraint(
        model.periods, rule=lambda m, t: sum(m.unit_mw[f"L{k}", t] for k in range(3)) <= m.peak
    )
    model.cost += 20 * model.peak


def with_a_floor_on_emission(model):
    model.floor = pyo.Constraint(expr=model.emission >= 1500)
    on_a_group(model)


@pytest.mark.parametrize(
    ("extend", "groups"),
    [
        (on_one_unit, 3),
        (on_a_group, 2),
        (on_a_group_unevenly, 3),
        (on_squares, 4),
        (on_hours_and_emission, 2),
        (with_a_charge_on_the_peak, 2),
        (with_a_floor_on_emission, 2),
    ],
)
def test_the_tight_milp_proves_what_scip_does(extend, groups):
    model = gridfront.to_pyomo(CASE, extend=extend)
    pyo.SolverFactory("scip_direct").solve(model)
    (point,) = gridfront.solve(CASE, objectives=["cost"], extend=extend, without="outer approximation").points
    assert point.values["cost"] == pytest.approx(model.objective(), rel=1e-4)
    assert (1 - 1.01e-4) * model.objective() <= point.lower_bound <= (1 + 1e-6) * model.objective()
    assert point.bound_by == "commitment"

    problem = whole_problem(make_task(CASE, Options(objectives=("cost",)), None, extend))
    problem.rejections = 1
    fleet = MergedFleet(problem)
    fleet.refresh()
    assert fleet.choices.shape[2] == groups
