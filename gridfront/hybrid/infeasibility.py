"""Proofs that no schedule exists, in words that say where the trouble lies."""

from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from gridfront._effort import EFFORT
from gridfront.data.errors import some
from gridfront.data.records.case import Case
from gridfront.data.records.security import Security
from gridfront.hybrid.imbalance import least_imbalance, proven_mw
from gridfront.hybrid.methods.exact_solver import ExactSolver
from gridfront.hybrid.methods.scenario_program import two_stage_size
from gridfront.hybrid.strategy import exact_solver
from gridfront.hybrid.task.options import Task
from gridfront.models.checker import TOLERANCE
from gridfront.models.elastic import Slack, elastic_model, overload_model
from gridfront.models.model import CaseModel
from gridfront.models.uncertainty.two_stage.inputs import scenario_cases, second_stage
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.exact.bounds.relaxed import Subproblem
from gridfront.solvers.exact.from_pyomo import CompiledModel
from gridfront.solvers.exact.minimiser import THOROUGH, plain_minimiser

UNEXPLAINED = "No feasible schedule was found, and it is not proven that there is none."
_HOPELESS = (
    "No schedule keeps within the limits of the equipment and the grid, even if it misses the balance."
)


@dataclass(frozen=True)
class Explanation:
    proven: bool
    text: str


def explain_failure(exact: ExactSolver, deadline: Deadline) -> Explanation | None:
    """Why the archive is empty, if that can be shown."""
    if exact.task.options.limit and (explanation := _unreachable_limit(exact, deadline)):
        return explanation
    case = exact.task.case
    if case.emission_limit is not None and (explanation := _unreachable_emission(exact.task, deadline)):
        return explanation
    if case.is_two_stage:
        return _unmet_scenarios(exact, deadline)
    if exact.is_long:
        text = least_imbalance(exact, deadline)
        return None if text is None else Explanation(True, text)
    certain = case.certain()
    intact = certain.model_copy(update={"security": Security()})
    explanation = _unmet_demand(intact, deadline) or _unsecured_outages(certain, deadline)
    explanation = explanation or (_unmet_demand(case, deadline) if case.uncertainty_model != "none" else None)
    if explanation or exact.extension:
        return explanation or _unmet_extension(exact, deadline)
    if case.network.kind == "ac" and exact.archive.excludes(np.full(len(exact.archive.limits), np.inf)):
        return Explanation(
            True, "It is proven that no schedule meets the demand within the limits of the AC grid."
        )
    return None


def _unmet_scenarios(exact: ExactSolver, deadline: Deadline) -> Explanation | None:
    """The forecast is no scenario, so it proves nothing."""
    case = exact.task.case
    for name, own in (
        () if case.decides_levels else zip(second_stage(case).names, scenario_cases(case), strict=True)
    ):
        intact = own.model_copy(update={"security": Security()})
        if found := _unmet_demand(intact, deadline) or _unsecured_outages(own, deadline):
            return Explanation(True, f"In scenario {name}: {found.text}")
    if exact.archive.excludes(np.full(len(exact.archive.limits), np.inf)) and not exact.extension:
        return Explanation(True, "It is proven that no first stage can serve all the scenarios.")
    explanation = (
        _unmet_demand(case, deadline) if two_stage_size(case) < EFFORT.scenarios.least_shared_size else None
    )
    return explanation or (_unmet_extension(exact, deadline) if exact.extension else None)


def _unreachable_emission(task: Task, deadline: Deadline) -> Explanation | None:
    """The case's own limit, taken as one of the task's."""
    case = task.case
    options = task.options.model_copy(update={"limit": {"emission": case.emission_limit}})
    free = replace(task, case=case.without("emission_limit"), options=options, objectives=("emission",))
    explanation = _unreachable_limit(exact_solver(free), deadline)
    return explanation if explanation and explanation.proven else None


def _unmet_extension(exact: ExactSolver, deadline: Deadline) -> Explanation | None:
    limits, exact.minimiser.deadline = exact.archive.limits, deadline
    subproblem = Subproblem(0, np.eye(len(limits))[0], limits)
    if not (exact.minimiser.minimise(subproblem, rounds=0) or exact.archive.excludes(limits)):
        exact.minimiser.approximate(subproblem, THOROUGH)
    if exact.archive.points or not exact.archive.excludes(limits):
        return None
    within = " within the limits" * bool(exact.task.options.limit)
    return Explanation(True, f"It is proven that no schedule meets both the case and its extension{within}.")


def _unreachable_limit(exact: ExactSolver, deadline: Deadline) -> Explanation | None:
    task = exact.task
    free = exact_solver(replace(task, options=task.options.model_copy(update={"limit": {}})))
    free.minimiser.deadline = deadline
    unlimited = np.full(len(task.objectives), np.inf)
    for index in np.flatnonzero(np.isfinite(task.limits)).tolist():
        name, limit, own = task.objectives[index], task.limits[index], np.eye(len(unlimited))[index]
        best = free.minimiser.minimise(Subproblem(index, own, unlimited), THOROUGH)
        if best is None:
            return None
        exact.archive.add_point(best)
        wanted = f"{name} of at most {limit:,.10g} {task.case.measure(name)}"
        if free.archive.excludes(np.where(own > 0, limit, np.inf)):
            least = free.archive.least(index, unlimited)
            return Explanation(True, f"No schedule has {wanted}: it is proven to be at least {least:,.8g}.")
        if best.values[index] > limit:
            return Explanation(
                False, f"Found no schedule with {wanted}. The least found is {best.values[index]:,.12g}."
            )
    if exact.archive.excludes(task.limits):
        return Explanation(
            True, "Each limit can be met alone, but it is proven that no schedule meets them all."
        )
    return None


def _unmet_demand(case: Case, deadline: Deadline) -> Explanation | None:
    """Names the first period that cannot be balanced together with all those before it."""
    imbalance = cache(lambda period: _least_imbalance(case, period, deadline))
    if imbalance(case.periods) is None:
        return None
    if imbalance(case.periods) == _HOPELESS:
        return Explanation(True, _HOPELESS)
    period = 1 + bisect_left(range(1, case.periods), True, key=lambda t: imbalance(t) is not None)
    found = imbalance(period)
    assert found is not None
    text = f"Demand cannot be met in {case.period_name(period)}: {found}"
    if period > 1:
        text += ", once the periods before it are met"
    if period == case.periods:
        text += "".join(f", if {device.final_condition}" for device in case.devices if device.final_condition)
    return Explanation(True, text + ".")


def _least_imbalance(case: Case, last_period: int, deadline: Deadline) -> str | None:
    """The imbalance up to that period in words, or None unless it is proven to be above zero."""
    if deadline.passed:
        return None
    model, slacks = elastic_model(case, last_period)
    at_least_mw, is_solved = _least_slack(
        model, model.pyomo.imbalance, deadline, is_convex=case.network.kind == "ac"
    )
    if at_least_mw is None:
        return None
    if at_least_mw == np.inf:
        return _HOPELESS
    if case.has_evidence:
        return "the units cannot cover the uncertain inputs with the probabilities asked for"
    if case.is_two_stage:
        return "no first stage can serve all the scenarios"
    if case.has_factors:
        return "the units cannot share every error within the limits"
    if case.has_scenarios:
        return "the slack unit cannot follow every scenario within the limits"
    if not is_solved:
        return "supply cannot be made to match it"
    return _described(
        [slack for slack in slacks if slack.period == last_period], at_least_mw, proven_mw(case)
    )


def _unsecured_outages(case: Case, deadline: Deadline) -> Explanation | None:
    if deadline.passed or not len(case.outages.branches):
        return None
    model = overload_model(case)
    at_least_mw, is_solved = _least_slack(model, model.pyomo.overload, deadline, is_convex=False)
    if at_least_mw is None or at_least_mw == np.inf:
        return None
    text = f"No schedule is N-1 secure: the overloads after outages add up to at least {at_least_mw:,.4g} MW."
    if is_solved:
        overloads = sorted(
            zip((-mw.value for mw in model.pyomo.overload_mw.values()), case.outages.branches, strict=True)
        )
        names = [case.network.branches[k].name for mw, k in overloads if -mw > TOLERANCE]
        text += f" The outages that prevent it are {some(names, 60)}. security.skip can leave them out."
    return Explanation(True, text)


def _least_slack(
    model: CaseModel, slack: Any, deadline: Deadline, *, is_convex: bool
) -> tuple[float | None, bool]:
    """The proven least value if that is clearly above zero, and whether the model now holds a solution."""
    compiled = CompiledModel(model.pyomo, [slack], model.add_violated)
    minimiser = plain_minimiser(compiled, gap=1e-2)
    minimiser.deadline = deadline
    subproblem = Subproblem(0, np.ones(1), np.full(1, np.inf))
    best, clear_mw = minimiser.minimise(subproblem, rounds=0), proven_mw(model.case)
    if (best is None or best.values[0] > clear_mw) and not (is_convex or minimiser.is_settled(subproblem)):
        best = minimiser.minimise(subproblem, THOROUGH)
    if best is not None:
        compiled.store(best.item)
    at_least_mw = minimiser.archive.least(0, subproblem.epsilons)
    return at_least_mw if at_least_mw > clear_mw else None, best is not None


def _described(slacks: list[Slack], amount: float, clear_mw: float) -> str:
    balances = [slack for slack in slacks if slack.kind != "reserve"]
    worst = max(balances, key=lambda slack: slack.shortfall.value + slack.surplus.value)
    is_short = worst.shortfall.value > worst.surplus.value
    trouble = "supply falls short" if is_short else "supply exceeds the demand"
    for reserve in (
        slack for slack in slacks if slack.kind == "reserve" and slack.shortfall.value > clear_mw
    ):
        if max(worst.shortfall.value, worst.surplus.value) <= clear_mw:
            return f"the reserve falls short by {reserve.shortfall.value:,.5g} MW"
        amount = max(worst.shortfall.value, worst.surplus.value)
    if worst.carrier:
        return f"{worst.carrier} {trouble} by {amount:,.5g} MW"
    if worst.bus is None:
        return f"{trouble} by {amount:,.5g} MW"
    kind, measure = ("reactive ", "MVAr") if worst.kind == "reactive" else ("", "MW")
    size = f"at least {amount:,.4g} {measure}"
    return f"within the grid's limits, {kind}{trouble} by {size}, most at bus {worst.bus}"
