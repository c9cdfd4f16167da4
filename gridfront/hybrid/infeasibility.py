"""Proofs that no schedule exists, in words that say where the trouble lies."""

from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from gridfront.data.case import Case
from gridfront.hybrid.exact_view import ExactView
from gridfront.hybrid.strategy import exact_view
from gridfront.models.elastic import Slack, elastic_model
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.exact.from_pyomo import CompiledModel
from gridfront.solvers.exact.minimiser import THOROUGH, plain_minimiser
from gridfront.solvers.exact.relaxed import Goal

# Well above the checker's tolerance, so that no round-off is called infeasibility.
_PROVEN_MW = 1e-4


@dataclass(frozen=True)
class Explanation:
    proven: bool
    text: str


def explain_failure(exact: ExactView, deadline: Deadline) -> Explanation | None:
    """Why the ledger is empty, if that can be shown."""
    if exact.task.options.limit and (explanation := _unreachable_limit(exact, deadline)):
        return explanation
    return _unmet_demand(exact.task.case, deadline)


def _unreachable_limit(exact: ExactView, deadline: Deadline) -> Explanation | None:
    task = exact.task
    free = exact_view(replace(task, options=task.options.model_copy(update={"limit": {}})))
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
    text = f"Demand cannot be met in {case.period_name(period)}: {found}"
    if period > 1:
        text += ", once the periods before it are met"
    if period == case.periods and any(store.cyclic for store in case.stores):
        text += ", if the stores are to end as they began"
    return Explanation(True, text + ".")


def _least_imbalance(case: Case, last_period: int, deadline: Deadline) -> str | None:
    """The imbalance up to that period in words, or None unless it is proven to be above zero."""
    if deadline.passed:
        return None
    model, slacks = elastic_model(case, last_period)
    compiled = CompiledModel(model, [model.imbalance])
    minimiser = plain_minimiser(compiled, gap=1e-2)
    minimiser.deadline = deadline
    goal = Goal(0, np.ones(1), np.full(1, np.inf))
    best = minimiser.minimise(goal, rounds=0)
    is_open = (best is None or best.values[0] > _PROVEN_MW) and not minimiser.is_settled(goal)
    if is_open and case.network.kind != "ac":
        best = minimiser.minimise(goal, THOROUGH)
    at_least_mw = minimiser.ledger.least(0, goal.caps)
    if not _PROVEN_MW < at_least_mw < np.inf:
        return None
    if best is None:
        return "supply cannot be made to match it"
    compiled.store(best.item)
    return _described([slack for slack in slacks if slack.period == last_period], at_least_mw)


def _described(slacks: list[Slack], amount: float) -> str:
    worst = max(slacks, key=lambda slack: slack.shortfall.value + slack.surplus.value)
    trouble = (
        "supply falls short" if worst.shortfall.value > worst.surplus.value else "supply exceeds the demand"
    )
    if worst.bus is None:
        return f"{trouble} by {amount:,.5g} MW"
    kind, measure = ("reactive ", "MVAr") if worst.is_reactive else ("", "MW")
    size = f"at least {amount:,.4g} {measure}"
    return f"within the grid's limits, {kind}{trouble} by {size}, most at bus {worst.bus}"
