"""One solve of the Pyomo model by SCIP or Gurobi."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.core.expr import (
    AbsExpression,
    ExpressionReplacementVisitor,
    RangedExpression,
    UnaryFunctionExpression,
)

from gridfront._arrays import Floats
from gridfront.solvers.backends.other_solvers import NODE_OPTIONS
from gridfront.solvers.backends.pyomo_interfaces import interface
from gridfront.solvers.bounds.source import Source
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.archive import Bound
from gridfront.solvers.front.subproblem import Subproblem
from gridfront.solvers.program.from_pyomo import CompiledModel
from gridfront.solvers.program.penalties import Relief, relief_of

# These solvers work to this absolute tolerance, so small objectives are raised and paid penalties lowered.
_FEASIBLE = 1e-6
_LEAST_VALUE, _MOST_ZOOM, _PAID_SLOPE = 1.0, 1e4, 1e6


class _Interface(NamedTuple):
    pyomo_name: str
    needs_plain_rows: bool = False


_INTERFACES = {
    "scip": _Interface("scip_direct", needs_plain_rows=True),
    "gurobi": _Interface("gurobi_direct_minlp"),
}


class _PlainAbs(ExpressionReplacementVisitor):  # type: ignore[misc]
    def exitNode(self, node: Any, data: Any) -> Any:
        copy = super().exitNode(node, data)
        return UnaryFunctionExpression(copy.args, "abs", abs) if isinstance(copy, AbsExpression) else copy


class NativeSolver:
    def __init__(self, name: str, compiled: CompiledModel, record: Record[Any], deadline: Deadline) -> None:
        self._interface = _INTERFACES[name]
        self._compiled = compiled
        self._record = record
        self._deadline = deadline

    def solve(self, subproblem: Subproblem, nodes: int) -> tuple[Floats | None, bool]:
        """Records the bound. Gives the solution, and whether more nodes would change nothing.

        Penalties are first taken not to be paid.
        """
        program = self._compiled.program
        weights = subproblem.weights / (subproblem.weights @ program.objective_scales)
        slopes = program.linear[program.objective_rows].toarray()
        reliefs = [relief_of(own, program.lower, program.upper) for own in slopes]
        gentle = [self._relieved(*pair) for pair in enumerate(reliefs)]
        zoom = max(1.0, _LEAST_VALUE / float(weights @ self._record.archive.least_sizes))
        x, is_finished = self._solve_for(gentle, min(zoom, _MOST_ZOOM) * weights, subproblem, nodes)
        if x is None:
            return x, is_finished
        counted = (weights > 0) | np.isfinite(subproblem.epsilons)
        paid = [np.abs(own.slopes[own.paid(x, _FEASIBLE)]) for own in compress(reliefs, counted)]
        if steepest := np.concatenate(paid).max(initial=0.0):
            self._record.offer(Source(x))
            zoom = min(1.0, _PAID_SLOPE / steepest)
            return self._solve_for(self._compiled.objectives, zoom * weights, subproblem, nodes)
        for relief in reliefs:
            x = relief.settled(x)
        return x, is_finished

    def _relieved(self, objective: int, relief: Relief) -> Any:
        compiled = self._compiled
        slopes = relief.slopes * compiled.program.objective_scales[objective]
        terms = zip(relief.columns.tolist(), slopes.tolist(), relief.ends.tolist(), strict=True)
        return compiled.objectives[objective] - sum(c * (compiled.variables[k] - end) for k, c, end in terms)

    def _solve_for(
        self, objectives: Sequence[Any], weights: Floats, subproblem: Subproblem, nodes: int
    ) -> tuple[Floats | None, bool]:
        remaining_s = self._deadline.remaining_s
        epsilons = self._record.archive.eased(subproblem.epsilons)
        with self._posed(objectives, weights, epsilons):
            results = interface(self._interface.pyomo_name).solve(
                self._compiled.model,
                rel_gap=self._record.gap / 2,
                time_limit=remaining_s if math.isfinite(remaining_s) else None,
                solver_options={NODE_OPTIONS[self._interface.pyomo_name]: min(nodes, 2**31 - 1)},
                load_solutions=False,
                raise_exception_on_nonoptimal_result=False,
            )
            has_solution = results.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible)
            if has_solution:
                results.solution_loader.load_vars()
        is_infeasible = results.termination_condition == TerminationCondition.provenInfeasible
        bound = np.inf if is_infeasible else results.objective_bound
        if is_infeasible or (bound is not None and abs(bound) < 1e19):
            self._record.prove(Bound(weights, bound, epsilons))
        is_solved = results.termination_condition == TerminationCondition.convergenceCriteriaSatisfied
        return self._compiled.current() if has_solution else None, is_infeasible or is_solved

    @contextmanager
    def _posed(self, objectives: Sequence[Any], weights: Floats, epsilons: Floats) -> Iterator[None]:
        model = self._compiled.model
        model.native_subproblem = block = pyo.Block()
        block.objective = pyo.Objective(
            expr=sum(w * f for w, f in zip(weights.tolist(), objectives, strict=True) if w)
        )
        block.epsilons = pyo.ConstraintList()
        for objective, epsilon in zip(objectives, epsilons.tolist(), strict=True):
            if math.isfinite(epsilon):
                block.epsilons.add(objective <= epsilon)
        block.restated = pyo.ConstraintList()
        misread = list(_misread_by_scip(model)) if self._interface.needs_plain_rows else []
        try:
            for row in misread:
                _restate(row, block.restated)
                row.deactivate()
            if self._interface.needs_plain_rows:
                block.objective.set_value(_PlainAbs().walk_expression(block.objective.expr))
            yield
        finally:
            for row in misread:
                row.activate()
            model.del_component(block)


def _misread_by_scip(model: pyo.Block) -> Iterator[Any]:
    """Pyomo's interface knows abs only as a plain function, and not by its own class.

    In a row with two sides it moves a constant to one of them alone.
    """
    for row in model.component_data_objects(pyo.Constraint, active=True):
        if isinstance(row.expr, RangedExpression) or row.body.polynomial_degree() is None:
            yield row


def _restate(row: Any, rows: pyo.ConstraintList) -> None:
    body = _PlainAbs().walk_expression(row.body)
    if row.has_lb() and row.lb == row.ub:
        rows.add(body == row.lb)
        return
    if row.has_lb():
        rows.add(body >= row.lb)
    if row.has_ub():
        rows.add(body <= row.ub)
