"""Subproblems handed to a global solver as the Pyomo model states them, nonlinear terms and all."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.core.expr import AbsExpression, ExpressionReplacementVisitor, UnaryFunctionExpression

from gridfront._arrays import Floats
from gridfront._effort import EFFORT
from gridfront.solvers.exact.backends.pyomo_interfaces import interface
from gridfront.solvers.exact.bounds.relaxed import Source, Subproblem, SubproblemMemory
from gridfront.solvers.exact.compile.penalties import Relief, relief_of
from gridfront.solvers.exact.from_pyomo import CompiledModel
from gridfront.solvers.exact.minimiser import QUICK, THOROUGH, Minimiser
from gridfront.solvers.pareto.archive import Bound

# These solvers work to this absolute tolerance, so small objectives are raised and paid penalties lowered.
_FEASIBLE = 1e-6
_LEAST_VALUE, _MOST_ZOOM, _PAID_SLOPE = 1.0, 1e4, 1e6


class _Interface(NamedTuple):
    pyomo_name: str
    node_option: str
    needs_plain_abs: bool = False


INTERFACES = {
    "scip": _Interface("scip_direct", "limits/nodes", needs_plain_abs=True),
    "gurobi": _Interface("gurobi_direct_minlp", "NodeLimit"),
}


def is_algebraic(compiled: CompiledModel) -> bool:
    """A function that is given only as Python code cannot be handed over."""
    return all(group.shape[0] != "curve" for group in compiled.program.groups)


class _PlainAbs(ExpressionReplacementVisitor):  # type: ignore[misc]
    def exitNode(self, node: Any, data: Any) -> Any:
        copy = super().exitNode(node, data)
        return UnaryFunctionExpression(copy.args, "abs", abs) if isinstance(copy, AbsExpression) else copy


class NativeSolver:
    """Its bounds are the solver's own. Its solutions are polished and judged like any others."""

    def __init__(self, name: str, compiled: CompiledModel, minimiser: Minimiser[Any]) -> None:
        self._interface, self._compiled, self._minimiser = INTERFACES[name], compiled, minimiser
        self._nodes_had: SubproblemMemory[float] = SubproblemMemory()

    def solve(self, subproblem: Subproblem, rounds: int) -> None:
        """A step of the minimiser."""
        minimiser, budget = self._minimiser, EFFORT.milp
        nodes = (
            budget.native_nodes * minimiser.effort
            if rounds >= THOROUGH
            else budget.least_nodes
            if rounds >= QUICK
            else 1
        )
        if nodes <= (self._nodes_had.recall(subproblem) or 0):
            return
        while not minimiser.deadline.passed:
            minimiser.solves += 1
            x, is_finished = self._solve(subproblem, nodes)
            if x is not None and minimiser.grow(x):
                continue
            if x is not None and not (minimiser.polish(subproblem, x) and minimiser.is_settled(subproblem)):
                minimiser.offer(Source(x))
            minimiser.is_cut_short |= rounds >= THOROUGH and not is_finished
            self._nodes_had.remember(subproblem, math.inf if is_finished else nodes)
            return

    def _solve(self, subproblem: Subproblem, nodes: int) -> tuple[Floats | None, bool]:
        """Archives the bound. Gives the solution, and whether more nodes would change nothing.

        Penalties are first taken not to be paid.
        """
        program = self._compiled.program
        weights = subproblem.weights / (subproblem.weights @ program.objective_scales)
        slopes = program.linear[program.objective_rows].toarray()
        reliefs = [relief_of(own, program.lower, program.upper) for own in slopes]
        gentle = [self._relieved(*pair) for pair in enumerate(reliefs)]
        zoom = max(1.0, _LEAST_VALUE / float(weights @ self._minimiser.archive.least_sizes))
        x, is_finished = self._solve_for(gentle, min(zoom, _MOST_ZOOM) * weights, subproblem, nodes)
        if x is None:
            return x, is_finished
        counted = (weights > 0) | np.isfinite(subproblem.epsilons)
        paid = [np.abs(own.slopes[own.paid(x, _FEASIBLE)]) for own in compress(reliefs, counted)]
        if steepest := np.concatenate(paid).max(initial=0.0):
            self._minimiser.offer(Source(x))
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
        archive, remaining_s = self._minimiser.archive, self._minimiser.deadline.remaining_s
        epsilons = archive.eased(subproblem.epsilons)
        with self._posed(objectives, weights, epsilons):
            results = interface(self._interface.pyomo_name).solve(
                self._compiled.model,
                rel_gap=self._minimiser.gap / 2,
                time_limit=remaining_s if math.isfinite(remaining_s) else None,
                solver_options={self._interface.node_option: min(nodes, 2**31 - 1)},
                load_solutions=False,
                raise_exception_on_nonoptimal_result=False,
            )
            has_solution = results.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible)
            if has_solution:
                results.solution_loader.load_vars()
        is_infeasible = results.termination_condition == TerminationCondition.provenInfeasible
        bound = np.inf if is_infeasible else results.objective_bound
        if is_infeasible or (bound is not None and abs(bound) < 1e19):
            archive.add_bound(Bound(weights, bound, epsilons))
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
        # Pyomo's interface to SCIP knows abs only as a plain function, and not by its own class.
        rows = [
            row
            for row in model.component_data_objects(pyo.Constraint, active=True)
            if row.body.polynomial_degree() is None
        ]
        given = [(part, part.expr) for part in (*rows, block.objective) if self._interface.needs_plain_abs]
        try:
            for part, expression in given:
                part.set_value(_PlainAbs().walk_expression(expression))
            yield
        finally:
            for part, expression in given:
                part.set_value(expression)
            model.del_component(block)
