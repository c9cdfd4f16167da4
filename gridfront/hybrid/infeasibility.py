"""Proofs that no schedule exists, in words that say where the trouble lies."""

from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from gridfront.data.case import Case
from gridfront.hybrid.exact_view import ExactView
from gridfront.models.elastic import elastic_model
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.exact.epsilon import THOROUGH
from gridfront.solvers.exact.from_pyomo import CompiledModel
from gridfront.solvers.exact.minimiser import Goal, plain_minimiser

# Well above the checker's tolerance, so that no round-off is called infeasibility.
_PROVEN_MW = 1e-4


@dataclass(frozen=True)
class Explanation:
    proven: bool
    text: str


@dataclass(frozen=True)
class _Imbalance:
    at_least_mw: float
    trouble: str


def explain_failure(exact: ExactView, deadline: Deadline) -> Explanation | None:
    """Why the ledger is empty, if that can be shown."""
    if exact.task.options.limit and (explanation := _unreachable_limit(exact, deadline)):
        return explanation
    return _unmet_demand(exact.task.case, deadline)


def _unreachable_limit(exact: ExactView, deadline: Deadline) -> Explanation | None:
    task = exact.task
    free = ExactView(replace(task, options=task.options.model_copy(update={"limit": {}})))
    free.minimiser.deadline = deadline
    uncapped = np.full(len(task.objectives), np.inf)
    for index in np.flatnonzero(np.isfinite(task.limits)).tolist():
        name, limit, own = task.objectives[index], task.limits[index], np.eye(len(uncapped))[index]
        best = free.minimiser.minimise(Goal(index, own, uncapped), THOROUGH)
        if best is None:
            return None
        exact.ledger.add_point(best)
        wanted = f"{name} of at most {limit:,.10g} {task.case.measure(name)}"
        if free.ledger.excludes(np.where(own > 0, limit, np.inf)):
            least = free.ledger.least(index, uncapped)
            return Explanation(True, f"No schedule has {wanted}: it is proven to be at least {least:,.8g}.")
        if best.values[index] > limit:
            return Explanation(
                False, f"Found no schedule with {wanted}. The least found is {best.values[index]:,.12g}."
            )
    if exact.ledger.excludes(task.limits):
        return Explanation(
            True, "Each limit can be met alone, but it is proven that no schedule meets them all."
        )
    return None


def _unmet_demand(case: Case, deadline: Deadline) -> Explanation | None:
    """Names the first period that cannot be balanced together with all those before it."""
    imbalance = cache(lambda period: _least_imbalance(case, period, deadline))
    if imbalance(case.periods) is None:
        return None
    period = 1 + bisect_left(range(1, case.periods), True, key=lambda t: imbalance(t) is not None)
    found = imbalance(period)
    assert found is not None
    text = f"Demand cannot be met in {case.period_name(period)}: {found.trouble}"
    text += f" by {found.at_least_mw:,.5g} MW"
    if period > 1:
        text += ", once the periods before it are met"
    if period == case.periods and any(store.cyclic for store in case.stores):
        text += ", if the stores are to end as they began"
    return Explanation(True, text + ".")


def _least_imbalance(case: Case, last_period: int, deadline: Deadline) -> _Imbalance | None:
    """None unless the imbalance up to that period is proven to be above zero."""
    if deadline.passed:
        return None
    model = elastic_model(case, last_period)
    compiled = CompiledModel(model, [model.imbalance_mw])
    minimiser = plain_minimiser(compiled, gap=1e-2)
    minimiser.deadline = deadline
    goal = Goal(0, np.ones(1), np.full(1, np.inf))
    best = minimiser.minimise(goal, rounds=0)
    if (best is None or best.values[0] > _PROVEN_MW) and not minimiser.is_settled(goal):
        best = minimiser.minimise(goal, THOROUGH)
    at_least_mw = minimiser.ledger.least(0, goal.caps)
    if not _PROVEN_MW < at_least_mw < np.inf:
        return None
    if best is None:
        return _Imbalance(at_least_mw, "supply misses the demand")
    compiled.store(best.item)
    short = model.shortfall_mw[last_period].value > model.surplus_mw[last_period].value
    return _Imbalance(at_least_mw, "supply falls short" if short else "supply exceeds the demand")
