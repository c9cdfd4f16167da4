"""The cheapest dispatch of an outcome, once the first stage is decided."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Ints
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Schedule
from gridfront.hybrid.statements.one_scenario import ScenarioProgram, Variation, takes_any_load
from gridfront.hybrid.task.options import Task
from gridfront.solvers.backends.matrix_solver import solve_matrix
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.budget import Depth
from gridfront.solvers.front.subproblem import least_of
from gridfront.solvers.methods.plain import plain_minimiser
from gridfront.solvers.program.matrix_problem import MatrixProblem
from gridfront.solvers.program.program import Program
from gridfront.solvers.program.scaling import ORDINARY_SLOPE
from gridfront.solvers.program.structure import Structure

# For each MW that is missed, as multiples of the steepest cost. Demand comes before the reserve.
_MISSED, _MISSED_RESERVE = 200.0, 100.0


@dataclass(frozen=True, eq=False)
class Dispatch:
    """`short_mwh` is the demand that could be neither met nor shed at a price."""

    schedule: Schedule
    short_mwh: float = 0.0


class Dispatcher:
    """An outcome that cannot be served gets the dispatch that misses its balances and reserve the least."""

    def __init__(self, task: Task, widest: Case) -> None:
        self._task, self._widest = replace(task, objectives=("cost",), extend=None), widest
        self._statement: ScenarioProgram | None = None
        self._held: tuple[Schedule, tuple[Ints, Floats]] | None = None

    def dispatch(self, outcome: Case, first: Schedule, deadline: Deadline) -> Dispatch | None:
        statement = self._statement_for(outcome)
        if self._held is None or self._held[0] is not first:
            self._held = first, statement.held(first)
        posed = _Posed(statement, statement.variation(outcome), self._held[1])
        if (x := _solved(posed, self._task.options.gap, deadline)) is None:
            return None
        schedule = statement.dispatch(outcome, x)
        short_mw = sum(slack.shortfall.value for slack in statement.slacks if slack.kind == "active")
        return Dispatch(schedule, outcome.horizon.period_h * short_mw)

    def _statement_for(self, outcome: Case) -> ScenarioProgram:
        fits = takes_any_load(outcome) or np.array_equal(outcome.load_mw, self._widest.load_mw)
        fits = fits and not self._widest.reads_forecasts
        if self._statement is None or not fits or self._statement.model.case is not self._widest:
            self._statement = ScenarioProgram(self._task, self._widest if fits else outcome, elastic=True)
            self._held, compiled = None, self._statement.compiled
            columns, program = compiled.columns_of(compiled.model.slack), compiled.program
            prices = [_MISSED_RESERVE if own.kind == "reserve" else _MISSED for own in self._statement.slacks]
            steepest = max(abs(program.linear[[-1]]).max(), ORDINARY_SLOPE)
            entries = (
                steepest * np.repeat(prices, 2),
                (np.full(len(columns), program.objective_rows.start), columns),
            )
            compiled.program = replace(
                program, linear=program.linear + sparse.csr_array(entries, program.linear.shape)
            )
        return self._statement


class _Posed:
    """The program of one outcome and one first stage, as a minimiser takes it."""

    def __init__(self, statement: ScenarioProgram, variation: Variation, held: tuple[Ints, Floats]) -> None:
        self._compiled, self._variation, self._held = statement.compiled, variation, held
        self.program = self._varied(statement.compiled.program)

    def _varied(self, program: Program) -> Program:
        own, (columns, values) = self._variation, self._held
        lower, upper, constant = program.lower.copy(), program.upper.copy(), program.constant.copy()
        integer = program.integer.copy()
        lower[own.columns], upper[own.columns] = own.lower, own.upper
        lower[columns], upper[columns], integer[columns] = values, values, False
        constant[own.rows] += own.added
        constant[program.objective_rows] = own.constants
        return replace(program, lower=lower, upper=upper, constant=constant, integer=integer)

    @property
    def stays_linear_and_small(self) -> bool:
        return self._compiled.stays_linear_and_small

    def structure(self) -> Structure:
        return self._compiled.structure()

    def current(self) -> Floats:
        return self.program.inside(0.5)

    def grow(self, x: Floats, changed: Ints | None = None) -> Program | None:
        if (program := self._compiled.grow(x)) is None:
            return None
        self.program = self._varied(program)
        return self.program


def _solved(posed: _Posed, gap: float, deadline: Deadline) -> Floats | None:
    if posed.program.groups:
        best = plain_minimiser(posed, gap).minimise(least_of(0, np.full(1, np.inf)), Depth.QUICK, deadline)
        return None if best is None else best.item
    while True:
        own = posed.program
        limits = own.row_lower - own.constant, own.row_upper - own.constant, own.lower, own.upper
        problem = MatrixProblem(
            own.linear[[-1]].toarray()[0], own.constant[-1], own.linear, *limits, own.integer
        )
        x = solve_matrix(problem, deadline, gap / 10).x
        if x is None or not posed.grow(x):
            return x
