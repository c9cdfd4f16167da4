"""A user's own constraints and objective terms, added to a case's Pyomo model by a function."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pyomo.core as pyo
from pyomo.core.base.expression import ScalarExpression
from pyomo.core.expr.visitor import replace_expressions

from gridfront.data.errors import InputError, bad_input
from gridfront.models.quantity_model import QuantityModel


class _Total(ScalarExpression):  # type: ignore[misc]
    """In a plain expression, `model.cost = model.cost + term` would make the cost a part of itself."""

    def set_value(self, expr: Any) -> None:
        if self._constructed and self._data and self.expr is not None:
            expr = replace_expressions(expr, {id(self): self.expr}, remove_named_expressions=False)
        super().set_value(expr)


class ModelExtension:
    """Calls `extend` on the model, and works out what it added. It may only add and tighten.

    `alone` is a model of just that: the new constraints, and an expression for each of the `objectives`. The
    variables in its `totals` stand for the case's own objectives. It shares all its other variables with
    the case's model, and `own_variables` are those that the function brought. `row_names` are the user's.
    """

    def __init__(self, model: pyo.Block, objectives: Sequence[str], extend: Callable[[Any], object]) -> None:
        self.name = getattr(extend, "__name__", type(extend).__name__)
        totals = {name: _set_apart(model, name) for name in objectives}
        rows = {row: row.expr for row in _active(model, pyo.Constraint)}
        ranges = pyo.ComponentMap((v, (*_range(v), v.domain, v.fixed)) for v in _active(model, pyo.Var))
        with _keeping_components(model, objectives) as names:
            if isinstance(model, QuantityModel):
                ranges.update((v, (*limits, pyo.Reals, False)) for v, limits in model.extended_by(extend))
            else:
                extend(model)
        for total in map(model.component, objectives):
            if isinstance(total, _Total):
                # Some of Pyomo's solver interfaces know only its own classes.
                total.__class__ = ScalarExpression
        self._require_only_additions(model, rows, objectives)
        self.alone = alone = pyo.ConcreteModel()
        alone.totals, alone.rows = pyo.Var(list(objectives)), pyo.ConstraintList()
        stand_ins = {id(total): alone.totals[name] for name, total in totals.items()}
        self.rows = [row for row in _active(model, pyo.Constraint) if row not in rows]
        self.row_names = [names.get(row, row.name) for row in self.rows]
        self._narrowed = pyo.ComponentMap()
        for row in self.rows:
            alone.rows.add(replace_expressions(row.expr, stand_ins))
        for variable, before in ranges.items():
            self._add_narrowed_range(variable, *before)
        self.objectives = {name: replace_expressions(model.component(name), stand_ins) for name in objectives}
        self.keeps_objectives = all(self.objectives[name] is alone.totals[name] for name in objectives)
        self.own_variables = [v for v in _active(model, pyo.Var) if v not in ranges and not v.fixed]

    def take_rows_out(self) -> list[tuple[Any, Any, Any]]:
        """Leaves the model the case's own limits. Gives each row's lower limit, body and upper limit."""
        rows = [row.to_bounded_expression(evaluate_bounds=True) for row in self.rows]
        for row in self.rows:
            row.deactivate()
        for variable, limits in self._narrowed.items():
            rows.append((variable.lb, variable, variable.ub))
            variable.bounds = limits
        return rows

    def _require_only_additions(self, model: pyo.Block, rows: dict[Any, Any], names: Sequence[str]) -> None:
        if _active(model, pyo.Objective):
            raise self._refusal("it adds an Objective", "Add the term to one that exists: model.cost += term")
        active = set(_active(model, pyo.Constraint))
        if not all(row in active and row.expr is expr for row, expr in rows.items()):
            raise self._refusal("it removes or changes a constraint of the case", "Change the case instead")
        if missing := [name for name in names if model.component(name) is None]:
            raise self._refusal(f"it removes the objective {missing[0]}", "Leave that out of `objectives`")

    def _add_narrowed_range(
        self, variable: Any, low: float, high: float, domain: Any, was_fixed: bool
    ) -> None:
        if variable.domain is not domain or (was_fixed and not variable.fixed):
            raise self._refusal(f"it changes the kind of {variable.name}", "Tie it to a variable of your own")
        new_low, new_high = _range(variable)
        if new_low < low or new_high > high:
            remedy = "Keep within them, or change the limit in the case"
            raise self._refusal(f"it takes {variable.name} beyond its limits, {low:g} to {high:g}", remedy)
        if (new_low, new_high) != (low, high):
            # Every schedule is written to the model's variables, so none may be a constant.
            variable.unfix()
            variable.bounds = new_low, new_high
            self.alone.rows.add((new_low, variable, new_high))
            self.row_names.append(f"the range of {variable.name}")
            self._narrowed[variable] = low, high

    def _refusal(self, problem: str, remedy: str) -> InputError:
        return bad_input("extend", self.name, problem, remedy)


@contextmanager
def _keeping_components(model: pyo.Block, objectives: Sequence[str]) -> Iterator[Any]:
    """A user cannot know which names the model has taken. Where they choose one, both components stay.

    Gives the names that they chose for the rows that were moved aside.
    """

    def is_no_clash(record: logging.LogRecord) -> bool:
        return not record.getMessage().startswith("Implicitly replacing the Component")

    own = {name: part for name, part in model.component_map().items() if name not in objectives}
    names = pyo.ComponentMap()
    logger = logging.getLogger("pyomo.core")
    logger.addFilter(is_no_clash)
    try:
        yield names
    finally:
        logger.removeFilter(is_no_clash)
    for name, part in own.items():
        if (theirs := model.component(name)) is not None and theirs is not part:
            names.update(
                (row, row.name) for row in (theirs.values() if theirs.ctype is pyo.Constraint else ())
            )
            model.del_component(theirs)
            model.add_component(f"{name}_of_the_extension", theirs)
            model.add_component(name, part)


def _set_apart(model: pyo.Block, name: str) -> Any:
    """The case's own total keeps its place in the case's rows, under another name."""
    total = model.component(name)
    model.del_component(total)
    model.add_component(f"{name}_of_the_case", total)
    model.add_component(name, _Total(expr=total))
    return total


def _active(model: pyo.Block, kind: Any) -> list[Any]:
    return list(model.component_data_objects(kind, active=True))


def _range(variable: Any) -> tuple[float, float]:
    low, high = (variable.value,) * 2 if variable.fixed else variable.bounds
    return -float("inf") if low is None else low, float("inf") if high is None else high
