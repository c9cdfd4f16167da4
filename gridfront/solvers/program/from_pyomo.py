"""From a Pyomo model to a program, and values back and forth."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from gridfront._arrays import Floats, Ints
from gridfront._building import stop_if_over
from gridfront._roles import Role, role_of
from gridfront.solvers.program.builder import ProgramBuilder
from gridfront.solvers.program.expressions import ExpressionSplitter
from gridfront.solvers.program.program import Program
from gridfront.solvers.program.pyomo_tags import column_tags, dated_by_neighbours
from gridfront.solvers.program.scaling import with_scaled_objectives
from gridfront.solvers.program.structure import Structure, Tags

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
    """A snapshot of a model's active constraints, with the given expressions to minimise.

    Two kinds of row join the program only once a solution breaks them. `add_violated` gives a lazy model
    the linear constraints that its variables' values violate. Those that are `held_back` are in the model
    already, and join all at once. Until then they cost a method nothing.
    """

    def __init__(
        self,
        model: pyo.Block,
        objectives: Sequence[Any],
        add_violated: Callable[[], list[Any]] | None = None,
        held_back: Mapping[Any, Role] | None = None,
    ) -> None:
        _refuse_unknown_components(model)
        # Variables refer to their model only weakly.
        self.model = model
        self.objectives = objectives
        self.variables: list[Any] = []
        self._add_violated = add_violated
        self._late_roles = held_back or {}
        self._columns: dict[int, int] = {}
        self._ranges: list[tuple[float, float, bool]] = []
        for variable in model.component_data_objects(pyo.Var):
            stop_if_over()
            if not variable.fixed:
                self._column_of(variable)
        active = model.component_data_objects(pyo.Constraint, active=True)
        self._constraints = [row for row in active if row not in self._late_roles]
        self._held_back = self._compiled(self._late_roles, ()) if self._late_roles else None
        self.program = with_scaled_objectives(self._compiled(self._constraints, objectives))

    @property
    def stays_linear_and_small(self) -> bool:
        """Whether all that the program can gain is linear, and comes at once."""
        return self._add_violated is None and not (self._held_back and self._held_back.groups)

    def grow(self, x: Floats, changed: Ints | None = None) -> Program | None:
        """The program with the rows that x calls for, or None if it calls for none."""
        before = self.program
        if self._add_violated:
            self.store(x, changed)
            self._add_linear(self._add_violated())
        if self._held_back and _breaks_a_row(self._held_back, x):
            self._held_back = None
            self._constraints += self._late_roles
            self.program = with_scaled_objectives(self._compiled(self._constraints, self.objectives))
        return None if self.program is before else self.program

    def structure(self) -> Structure:
        """Of a model that has `periods`."""
        tags, series, members = self._column_tags
        roles = [self._late_roles.get(row) or role_of(row.parent_component()) for row in self._constraints]
        return Structure(self.program, tags, np.array(roles, dtype=np.int64), series, members)

    @cached_property
    def _column_tags(self) -> tuple[Tags, Ints, list[str]]:
        tags, series, members = column_tags(self.variables, self.model.periods)
        constraints = self.program.pattern[: self.program.objective_rows.start]
        period = dated_by_neighbours(tags.period, constraints, self.program.integer)
        return replace(tags, period=period), series, members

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

    def rows_of(self, constraints: Iterable[Any]) -> list[int]:
        rows = {id(constraint): row for row, constraint in enumerate(self._constraints)}
        return [rows[id(constraint)] for constraint in constraints]

    def store(self, x: Floats, columns: Ints | None = None) -> None:
        """By default all of x."""
        variables = self.variables if columns is None else [self.variables[k] for k in columns.tolist()]
        for variable, value in zip(variables, (x if columns is None else x[columns]).tolist(), strict=True):
            variable.set_value(value, skip_validation=True)

    def _compiled(self, constraints: Iterable[Any], objectives: Sequence[Any]) -> Program:
        builder = self._builder(constraints, objectives)
        for column in self._ranges:
            builder.add_column(*column)
        return builder.build(np.ones(len(objectives)))

    def _add_linear(self, constraints: list[Any]) -> None:
        if constraints:
            self._constraints += constraints
            rows = self._builder(constraints, ()).linear_rows(len(self.variables))
            self.program = self.program.with_rows(*rows)

    def _builder(self, constraints: Iterable[Any], objectives: Sequence[Any]) -> ProgramBuilder:
        builder = ProgramBuilder()
        splitter = ExpressionSplitter(self._column_of)
        with PauseGC():
            for constraint in constraints:
                lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
                builder.add_row(splitter.split(body), *_interval(lower, upper))
        for objective in objectives:
            builder.add_row(splitter.split(objective))
        return builder

    def _column_of(self, variable: Any) -> int:
        column = self._columns.get(id(variable))
        if column is None:
            is_integer = not variable.is_continuous()
            if is_integer and not variable.is_integer():
                raise ValueError(f"{variable.name} has a discrete domain. Model it with integers.")
            column = self._columns[id(variable)] = len(self.variables)
            self._ranges.append((*_interval(*variable.bounds), is_integer))
            self.variables.append(variable)
        return column


def _breaks_a_row(program: Program, x: Floats) -> bool:
    with np.errstate(all="ignore"):
        rows = program.rows(x[: len(program.lower)])
    return not np.all((program.row_lower <= rows) & (rows <= program.row_upper))


def _interval(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -np.inf if lower is None else lower, np.inf if upper is None else upper


def _refuse_unknown_components(model: pyo.Block) -> None:
    """Passing over a disjunction or an SOS set would solve a different model."""
    for kind in model.collect_ctypes(active=True):
        if kind not in _UNDERSTOOD + _INDEXING and not issubclass(kind, pyo.Piecewise):
            raise ValueError(
                f"{kind.__name__} components are not supported. Transform them into constraints."
            )
