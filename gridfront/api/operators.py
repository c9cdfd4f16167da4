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
from gridfront.hybrid.problem import CaseProblem, Checked, whole_problem
from gridfront.hybrid.search.windows import repaired
from gridfront.hybrid.task.options import Extend, make_task, parse_options
from gridfront.models.case import Case
from gridfront.models.files.schedule_table import schedule_columns
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.local import LocalSolver
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.archive import RESOLUTION, Point
from gridfront.solvers.front.subproblem import Subproblem, least_of
from gridfront.solvers.front.verdicts import epsilons_at

_Table = DataFrame | PathLike | None
_Operator = Callable[[CaseProblem, Record[Checked], Schedule], Point[Checked] | None]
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
    return _apply(_feasible, _problems(case)(case.default_objectives[:1], extend), schedules)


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
    problem = _problems(case)(tuple(weights or case.default_objectives), extend)
    return _apply(partial(_polished, weights=weights), problem, schedules)


@once_for_each
def _problems(case: Case) -> Callable[[tuple[str, ...], Extend | None], CaseProblem]:
    @lru_cache(_KEPT_MODELS)
    def problem(objectives: tuple[str, ...], extend: Extend | None) -> CaseProblem:
        return whole_problem(make_task(case, parse_options({"objectives": objectives}), None, extend))

    return problem


def _apply(operator: _Operator, problem: CaseProblem, tables: Any) -> Any:
    """None stays None, so that one operator can take what the other gave."""
    if tables is None:
        return None
    if not isinstance(tables, DataFrame | str | os.PathLike):
        return [_apply(operator, problem, table) for table in tables]
    schedule = problem.verifier.completed(as_schedule(problem.case, tables))
    with threadpool_limits(1, "blas"):
        point = operator(problem, problem.new_record(), schedule)
    return None if point is None else DataFrame(schedule_columns(problem.case, point.item.schedule))


def _feasible(problem: CaseProblem, record: Record[Checked], schedule: Schedule) -> Point[Checked] | None:
    return record.check(schedule) or repaired(problem, record, schedule, Deadline())[0]


def _polished(
    problem: CaseProblem, record: Record[Checked], schedule: Schedule, weights: Mapping[str, float] | None
) -> Point[Checked] | None:
    if (start := _feasible(problem, record, schedule)) is None:
        return None
    if weights is None:
        subproblem = least_of(0, epsilons_at(start.values))
    else:
        subproblem = Subproblem(0, np.array(list(weights.values()), dtype=float), record.archive.limits)
    point = LocalSolver(record, Deadline()).polish_across(subproblem, problem.variables(start))
    if point is None or np.any(
        point.values > subproblem.epsilons + RESOLUTION * record.archive.size(point.values)
    ):
        return start
    return min(start, point, key=lambda found: found.values @ subproblem.weights)
