"""From a Pyomo model to a program, and values back and forth."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from gridfront._arrays import Floats, Ints
from gridfront._building import stop_if_over
from gridfront.solvers.exact.compile.builder import ProgramBuilder
from gridfront.solvers.exact.compile.expressions import ExpressionSplitter
from gridfront.solvers.exact.compile.program import Program
from gridfront.solvers.exact.compile.scaling import with_scaled_objectives

_UNDERSTOOD = (
    pyo.Block,
    pyo.Constraint,
    pyo.Objective,
    pyo.Var,
    pyo.Param,
    pyo.Expression,
    pyo.Suffix,
    pyo.ExternalFunction,
)
_INDEXING = (pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.BuildAction, pyo.BuildCheck)


class CompiledModel:
    """A snapshot of a model's active constraints, with the given expressions to minimise."""

    def __init__(
        self, model: pyo.Block, objectives: Sequence[Any], add_violated: Callable[[], list[Any]] | None = None
    ) -> None:
        """`add_violated` gives a lazy model the linear constraints that its variables' values violate."""
        _refuse_unknown_components(model)
        # Variables refer to their model only weakly.
        self.model, self.objectives, self._add_violated = model, objectives, add_violated
        self._builder = ProgramBuilder()
        self._columns: dict[int, int] = {}
        self.variables: list[Any] = []
        self._constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        for variable in model.component_data_objects(pyo.Var):
            stop_if_over()
            if not variable.fixed:
                self._column_of(variable)
        splitter = ExpressionSplitter(self._column_of)
        self._add_rows(self._constraints, splitter)
        for objective in objectives:
            self._builder.add_row(splitter.split(objective))
        self.program = with_scaled_objectives(self._builder.build(np.ones(len(objectives))))
        self._builder = ProgramBuilder()

    def grow(self, x: Floats, changed: Ints | None = None) -> Program | None:
        """The program with the linear constraints that a lazy model adds at x, or None if it adds none."""
        if self._add_violated is None:
            return None
        self.store(x, changed)
        if not (constraints := self._add_violated()):
            return None
        self._constraints += constraints
        self._add_rows(constraints, ExpressionSplitter(self._column_of))
        self.program = self.program.with_rows(*self._builder.linear_rows(len(self.variables)))
        self._builder = ProgramBuilder()
        return self.program

    def columns_of(self, variable: Any) -> Ints:
        return self.columns(variable.values())

    def columns(self, entries: Iterable[Any]) -> Ints:
        return np.array([self._columns[id(entry)] for entry in entries], dtype=np.int64)

    def current(self) -> Floats:
        """The values that the variables hold. One without a value is placed mid-range."""
        held = np.array([variable.value for variable in self.variables], dtype=float)
        return np.where(np.isnan(held), self.program.inside(0.5), held)

    def labels(self) -> list[tuple[str, object]]:
        """The name and the index of each variable."""
        return [(variable.parent_component().name, variable.index()) for variable in self.variables]

    def positions_in(self, members: Any) -> Ints:
        """For each variable whose last index runs over this ordered set, its place in it. Otherwise -1."""
        places, found = {member: k for k, member in enumerate(members)}, np.full(len(self.variables), -1)
        for column, variable in enumerate(self.variables):
            if _last_set(variable.parent_component()) is members:
                index = variable.index()
                found[column] = places[index[-1] if isinstance(index, tuple) else index]
        return found

    def rows_of(self, constraints: Iterable[Any]) -> list[int]:
        rows = {id(constraint): row for row, constraint in enumerate(self._constraints)}
        return [rows[id(constraint)] for constraint in constraints]

    def store(self, x: Floats, columns: Ints | None = None) -> None:
        """By default all of x."""
        variables = self.variables if columns is None else [self.variables[k] for k in columns.tolist()]
        for variable, value in zip(variables, (x if columns is None else x[columns]).tolist(), strict=True):
            variable.set_value(value, skip_validation=True)

    def _add_rows(self, constraints: Iterable[Any], splitter: ExpressionSplitter) -> None:
        with PauseGC():
            for constraint in constraints:
                lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
                self._builder.add_row(splitter.split(body), *_interval(lower, upper))

    def _column_of(self, variable: Any) -> int:
        column = self._columns.get(id(variable))
        if column is None:
            integer = not variable.is_continuous()
            if integer and not variable.is_integer():
                raise ValueError(f"{variable.name} has a discrete domain. Model it with integers.")
            column = self._columns[id(variable)] = self._builder.add_column(
                *_interval(*variable.bounds), integer
            )
            self.variables.append(variable)
        return column


def _last_set(component: Any) -> Any:
    return list(component.index_set().subsets())[-1] if component.is_indexed() else None


def _interval(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -np.inf if lower is None else lower, np.inf if upper is None else upper


def _refuse_unknown_components(model: pyo.Block) -> None:
    """Passing over a disjunction or an SOS set would solve a different model."""
    for kind in model.collect_ctypes(active=True):
        if kind not in _UNDERSTOOD + _INDEXING and not issubclass(kind, pyo.Piecewise):
            raise ValueError(
                f"{kind.__name__} components are not supported. Transform them into constraints."
            )
