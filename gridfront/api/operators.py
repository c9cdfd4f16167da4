"""Repair and polish, for a search of the user's own."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
from pandas import DataFrame
from threadpoolctl import threadpool_limits

from gridfront.api.arguments import PathLike, as_case, as_schedule, as_weights
from gridfront.data.memo import once_for_each
from gridfront.data.records.schedule import Schedule
from gridfront.hybrid.methods.exact_solver import Checked, ExactSolver
from gridfront.hybrid.search import operators
from gridfront.hybrid.task.options import Extend, parse_options, plan
from gridfront.models.case import Case
from gridfront.models.files.schedule_table import schedule_columns
from gridfront.solvers.exact.bounds.relaxed import Subproblem
from gridfront.solvers.pareto.archive import RESOLUTION, Point

_Table = DataFrame | PathLike | None
_Operator = Callable[[ExactSolver, Schedule], Point[Checked] | None]
_KEPT_MODELS = 4


def repair(
    case: Case | PathLike,
    schedules: _Table | Sequence[_Table],
    *,
    extend: Callable[[Any], object] | None = None,
) -> Any:
    """Move a schedule to a feasible one nearby, by the Pyomo model. A feasible schedule stays as it is.

    Only the periods at fault and their neighbours move, if that is enough.

    Args:
        case: A case, the name of a built-in one, or the path of a file. If you pass the same loaded case
            again, its model is reused.
        schedules: A table with a row for each period, as a DataFrame or a file, or a list of such tables.
        extend: A function that adds to the Pyomo model, as in `solve`.

    Returns:
        A checked schedule table, or a list with one for each that was given. It is None where none was found,
            which does not prove that there is none.
    """
    case = as_case(case)
    return _apply(_feasible, _solvers(case)(case.default_objectives[:1], extend), schedules)


def polish(
    case: Case | PathLike,
    schedules: _Table | Sequence[_Table],
    *,
    objective: str | Mapping[str, float] | None = None,
    extend: Callable[[Any], object] | None = None,
) -> Any:
    """Improve a schedule by a local solve of the Pyomo model. One that is not feasible is repaired first.

    Its statuses and other discrete choices are held. The result is a local optimum, and has no bound.

    Args:
        case: A case, the name of a built-in one, or the path of a file. If you pass the same loaded case
            again, its model is reused.
        schedules: A table with a row for each period, as a DataFrame or a file, or a list of such tables.
        objective: The name of the one to minimise, or weights by name for a sum. By default the case's first
            objective is minimised, and none of its others may get worse.
        extend: A function that adds to the Pyomo model, as in `solve`.

    Returns:
        A checked schedule table that is no worse, or a list with one for each that was given. It is None
            where the repair failed.
    """
    case = as_case(case)
    weights = None if objective is None else as_weights(case, objective)
    exact = _solvers(case)(tuple(weights or case.default_objectives), extend)
    return _apply(partial(_polished, weights=weights), exact, schedules)


@once_for_each
def _solvers(case: Case) -> Callable[[tuple[str, ...], Extend | None], ExactSolver]:
    @lru_cache(_KEPT_MODELS)
    def solver(objectives: tuple[str, ...], extend: Extend | None) -> ExactSolver:
        return ExactSolver(plan(case, parse_options({"objectives": objectives}), None, extend))

    return solver


def _apply(operator: _Operator, exact: ExactSolver, tables: Any) -> Any:
    """None stays None, so that one operator can take what the other gave."""
    if tables is None:
        return None
    if not isinstance(tables, DataFrame | str | os.PathLike):
        return [_apply(operator, exact, table) for table in tables]
    schedule = exact.verifier.completed(as_schedule(exact.task.case, tables))
    # The model is kept from call to call, but nothing that it has found.
    exact.archive.points = []
    with threadpool_limits(1, "blas"):
        point = operator(exact, schedule)
    return None if point is None else DataFrame(schedule_columns(exact.task.case, point.item.schedule))


def _feasible(exact: ExactSolver, schedule: Schedule) -> Point[Checked] | None:
    return exact.checked(schedule) or operators.repair(exact, schedule)[0]


def _polished(
    exact: ExactSolver, schedule: Schedule, weights: Mapping[str, float] | None
) -> Point[Checked] | None:
    if (start := _feasible(exact, schedule)) is None:
        return None
    if weights is None:
        subproblem = Subproblem(0, np.eye(len(start.values))[0], exact.sweep.epsilons_of(start))
    else:
        subproblem = Subproblem(0, np.array(list(weights.values()), dtype=float), exact.archive.limits)
    point = exact.minimiser.polish_across(subproblem, exact.variables(start.item.schedule))
    if point is None or np.any(
        point.values > subproblem.epsilons + RESOLUTION * exact.archive.size(point.values)
    ):
        return start
    return min(start, point, key=lambda own: own.values @ subproblem.weights)
