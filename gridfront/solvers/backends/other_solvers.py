"""MILPs on a solver of the user's, through Pyomo."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

from gridfront.solvers.backends.pyomo_interfaces import interface
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.program.matrix_problem import MatrixAnswer, MatrixProblem

# By the name of Pyomo's interface.
NODE_OPTIONS = {
    "scip_direct": "limits/nodes",
    "gurobi_direct": "NodeLimit",
    "gurobi_direct_minlp": "NodeLimit",
}


def interface_name(name: str) -> str | None:
    """Of a solver as a user names it. None if it is not installed."""
    return next(filter(is_installed, (name, f"{name}_direct")), None)


def is_installed(name: str) -> bool:
    """Only those count that have Pyomo's common interface to gaps, time limits and bounds."""
    return (
        name in SolverFactory
        and "rel_gap" in SolverFactory.get_class(name).CONFIG
        and bool(SolverFactory(name).available())
    )


def installed_solvers() -> list[str]:
    """Asking a persistent interface would take a licence, and it adds nothing here."""
    return [name for name in SolverFactory if not name.endswith("_persistent") and is_installed(name)]


def solve_in_pyomo(problem: MatrixProblem, deadline: Deadline, gap: float) -> MatrixAnswer:
    is_empty = np.diff(problem.matrix.indptr) == 0
    if np.any((problem.row_lower > 1e-9)[is_empty] | (problem.row_upper < -1e-9)[is_empty]):
        return MatrixAnswer(None, np.inf)
    name = interface_name(problem.milp_solver)
    assert name is not None
    model = _model(problem)
    results = interface(name).solve(
        model,
        rel_gap=gap,
        abs_gap=problem.absolute_gap,
        time_limit=deadline.remaining_s if math.isfinite(deadline.remaining_s) else None,
        solver_options={NODE_OPTIONS[name]: problem.nodes} if problem.nodes and name in NODE_OPTIONS else {},
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    if results.termination_condition == TerminationCondition.provenInfeasible:
        return MatrixAnswer(None, np.inf)
    if results.solution_status not in (SolutionStatus.optimal, SolutionStatus.feasible):
        return MatrixAnswer(None, -np.inf)
    results.solution_loader.load_vars()
    x = np.array([variable.value for variable in model.x.values()], dtype=float)
    bound = results.objective_bound
    is_solved = results.termination_condition == TerminationCondition.convergenceCriteriaSatisfied
    return MatrixAnswer(
        x, bound if bound is not None and abs(bound) < 1e19 else -np.inf, is_cut_short=not is_solved
    )


def _model(problem: MatrixProblem) -> pyo.ConcreteModel:
    assert problem.integer is not None
    model = pyo.ConcreteModel()
    model.x, model.rows = pyo.Var(range(len(problem.cost))), pyo.ConstraintList()
    x: list[Any] = list(model.x.values())
    for variable, low, high, is_integer in zip(
        x, problem.lower.tolist(), problem.upper.tolist(), problem.integer, strict=True
    ):
        variable.bounds, variable.domain = (low, high), pyo.Integers if is_integer else pyo.Reals
        variable.set_value(min(max(0.0, low), high), skip_validation=True)
    rows = problem.matrix.tolil()
    for columns, entries, low, high in zip(
        rows.rows, rows.data, problem.row_lower.tolist(), problem.row_upper.tolist(), strict=True
    ):
        if columns:
            model.rows.add((low, sum(c * x[j] for j, c in zip(columns, entries, strict=True)), high))
    terms = (c * x[j] for j, c in enumerate(problem.cost.tolist()) if c)
    model.objective = pyo.Objective(expr=problem.offset + sum(terms))
    return model
