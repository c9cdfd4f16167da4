"""Branching on the ramps against SCIP, and SCIP and Gurobi as solvers of the nonlinear model."""

import time

import numpy as np
import pyomo.environ as pyo
import pytest

import gridfront
from gridfront.solvers.bounds.outer import OuterApproximation
from gridfront.solvers.driver import problem as problem_module
from gridfront.solvers.methods.periods import box_paths
from gridfront.solvers.methods.second_opinion import native
from tests.builders import make_case, unit
from tests.scip import scip_optimum

SEEDS = range(6)


def tight_ramps(seed):
    rng = np.random.default_rng(seed)
    units = [
        unit(f"G{k}", 10, rng.uniform(90, 130), rng.uniform(1.5, 2.5))
        | {"ramp_up_mw_per_h": rng.uniform(15, 30), "ramp_down_mw_per_h": rng.uniform(15, 30)}
        | {"valve_amp_per_h": rng.uniform(50, 150), "valve_freq_rad_per_mw": rng.uniform(0.04, 0.07)}
        for k in range(3)
    ]
    losses = {"losses": {"b_per_mw": np.diag(rng.uniform(2e-5, 2e-4, 3)).tolist()}} if seed % 2 else {}
    return make_case((rng.uniform(80, 150) + rng.uniform(5, 35, 3).cumsum()).tolist(), units, network=losses)


@pytest.fixture
def no_milp(monkeypatch):
    def refuse(*_, **__):
        raise AssertionError("a linearised MILP was solved")

    monkeypatch.setattr(OuterApproximation, "solve", refuse)


@pytest.mark.parametrize("seed", SEEDS)
def test_branching_on_the_ramps_proves_what_scip_does(seed, tune, no_milp):
    tune(problem_module, FEW_VALVE_TERMS=0)
    case = tight_ramps(seed)
    result, optimum = gridfront.solve(case, method="exact", gap=3e-4), scip_optimum(case)
    assert (result.status, result.notes) == ("optimal", ())
    assert result.points[0].lower_bound <= optimum * (1 + 1e-6)
    assert result.points[0].values["cost"] == pytest.approx(optimum, rel=3e-4)


def test_a_fault_in_the_branching_would_show(tune, monkeypatch):
    """The cases above can tell: with half the ramps, it cuts paths that a schedule can take."""
    tune(problem_module, FEW_VALVE_TERMS=0)
    link = box_paths.link
    monkeypatch.setattr(box_paths, "link", lambda *given: link(*given[:3], given[3] / 2, *given[4:]))

    def shows(case):
        """As a false bound, or as the alarm that a schedule has beaten one."""
        result = gridfront.solve(case, method="exact", gap=3e-4)
        is_alarmed = any("discarded" in note for note in result.notes)
        return is_alarmed or result.points[0].lower_bound > scip_optimum(case) * (1 + 1e-6)

    assert any(map(shows, map(tight_ramps, SEEDS)))


@pytest.mark.parametrize("solver", ["scip", "gurobi"])
def test_a_global_solver_is_given_the_nonlinear_model(solver, no_milp):
    (point,) = gridfront.solve("ed3", solver=solver, method="exact").points
    assert point.values["cost"] == pytest.approx(8234.0717, rel=1e-6)
    assert 8234.0717 * (1 - 1e-4) <= point.lower_bound <= 8234.0718


@pytest.mark.parametrize("solver", ["scip", "gurobi"])
def test_a_global_solver_commits_units_with_quadratic_costs(solver, no_milp):
    units = [unit("A", cost_quad_per_mw2h=0.1), unit("B", 10, cost_const_per_h=200, cost_quad_per_mw2h=0.1)]
    case = make_case([40, 100], units, commitment={"enabled": True})
    result = gridfront.solve(case, solver=solver, method="exact")
    # Sharing saves 80 in the first hour, which does not pay for B, and 500 in the second.
    assert (result.status, result.points[0].values["cost"]) == ("optimal", pytest.approx(560 + 1700))
    assert gridfront.solve(make_case([300], units), solver=solver).status == "infeasible"


@pytest.mark.parametrize("solver", ["scip", "gurobi"])
def test_a_row_with_two_sides_and_a_constant_keeps_its_meaning(solver):
    """A may rise from 40 to 50 MW, and B gives the other 20."""
    units = [
        unit("A", 0, 100, 10, initial_mw=40, ramp_up_mw_per_h=10, ramp_down_mw_per_h=10),
        unit("B", 0, 100, 30),
    ]

    def between(model):
        model.between = pyo.Constraint(expr=(35, 60 - model.unit_mw["B", 1], 100))

    for extend in None, between:
        options = {"solver": solver, "method": "exact", "extend": extend, "without": ["relaxation"]}
        (point,) = gridfront.solve(make_case([70], units), **options).points
        assert (point.values["cost"], point.lower_bound) == pytest.approx((1100, 1100))


def test_a_global_solver_that_runs_out_of_time_leaves_some_for_a_schedule(monkeypatch):
    def stalls(solver, subproblem, nodes):
        time.sleep(solver._deadline.remaining_s)
        return None, False

    monkeypatch.setattr(native.NativeSolver, "solve", stalls)
    case = make_case([40], [unit(cost_quad_per_mw2h=0.1)])
    result = gridfront.solve(case, solver="scip", method="exact", time_limit=5)
    assert result.points[0].values["cost"] == pytest.approx(560)
