"""Many valve points with commitment, storage or scenarios: bounds and schedules by pricing every output."""

from collections.abc import Collection
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.budget import STEPS
from gridfront.data.records.case import Case
from gridfront.hybrid.forecast import at_the_forecast, without_a_forecast_dispatch
from gridfront.hybrid.methods.priced_outputs.outcomes import Outcomes
from gridfront.hybrid.methods.priced_outputs.settings import SETTINGS
from gridfront.hybrid.problem import CaseProblem
from gridfront.hybrid.statements.choice import SETTINGS as STATEMENTS
from gridfront.hybrid.statements.choice import valve_terms
from gridfront.models.uncertainty.scenarios.inputs import case_scenarios
from gridfront.solvers.driver import problem as problems
from gridfront.solvers.driver.admission import CHANGED_OBJECTIVES, NO_VALVE_POINTS
from gridfront.solvers.driver.budget import GROWTH, Budget
from gridfront.solvers.driver.by_prices import PricedMethod
from gridfront.solvers.driver.dispatch_view import dispatch_of
from gridfront.solvers.driver.method import Declined, ResultCode, SearchNeed
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.subproblem import Subproblem

if TYPE_CHECKING:
    from gridfront.hybrid.methods.priced_outputs.pricing import Pricing


class PricedOutputs(PricedMethod):
    """Where it loses nothing of the case it leads, and the MILPs wait for the later passes."""

    name = "priced outputs"
    purpose = "Prices every output of every unit for a bound, and lets the prices guide a beam search."
    runs_when = (
        "More than {few_valve_terms} valve-point terms come with stores, scenarios, "
        "or commitment under ramps. "
        "There are up to {most_units} units and {most_periods} periods, on one bus without losses."
    )
    settings = SETTINGS
    takes_one_scenario = True

    def __init__(self, problem: CaseProblem, outcomes: Outcomes) -> None:
        super().__init__()
        self._problem = problem
        self.outcomes = outcomes
        self._read_rows = len(problem.program.constant)
        self._is_for_milps = (
            valve_terms(problem.case) <= STATEMENTS.most_valve_terms and problem.is_stated_whole
        )

    @classmethod
    def admit(cls, problem: CaseProblem) -> Self | Declined:
        if declined := _unsuited(problem) or without_a_forecast_dispatch(problem):
            return declined
        forecast = problem.view(at_the_forecast)
        dispatch = forecast.view(dispatch_of)
        if isinstance(dispatch, Declined):
            return dispatch
        if not dispatch.has_true_unit_curves or np.isinf(dispatch.constants).any():
            return Declined("a curve differs from period to period, or is no quadratic with valve points")
        outcomes = Outcomes(problem.case, forecast, dispatch)
        if outcomes.units.lower.min() < 0:
            return Declined("a unit can consume")
        if problem.is_uncertain:
            return _with_other_recourse(problem.case, outcomes) or cls(problem, outcomes)
        return (
            cls(problem, outcomes)
            if _joins_periods(outcomes)
            else Declined("only ramps or only statuses join the periods")
        )

    @property
    def replaces(self) -> Collection[str]:
        return ["commitment search"] if self.outcomes.loses_nothing else []

    @property
    def search_need(self) -> SearchNeed:
        if not self.outcomes.loses_nothing:
            return SearchNeed.USUAL
        return SearchNeed.LITTLE if self._problem.is_stated_whole else SearchNeed.NONE

    def run(self, subproblem: Subproblem, budget: Budget, record: Record[Any]) -> ResultCode:
        if self._is_for_milps and budget.effort > GROWTH:
            return ResultCode.DID_NOT_RUN
        return super().run(subproblem, budget, record)

    def minimise(self, weights: Floats, budget: Budget, record: Record[Any]) -> list[Floats]:
        return self._pricing.minimise(weights, budget, record)

    def holds_back(self, budget: Budget, record: Record[Any]) -> bool:
        problem = self._problem
        is_overtaken = problem.rejections or len(problem.program.constant) > self._read_rows
        if is_overtaken or not (record.archive.points and self.outcomes.loses_nothing):
            return False
        return not (self._is_for_milps and budget.effort > 1)

    @cached_property
    def _pricing(self) -> "Pricing":
        from gridfront.hybrid.methods.priced_outputs.pricing import Pricing  # Waits for Numba.

        return Pricing(self._problem.task, self.outcomes)


def _unsuited(problem: CaseProblem) -> Declined | None:
    """What can be told before its dispatch is read."""
    case = problem.case
    if not ("cost" in problem.task.objectives or case.decides_levels) or not valve_terms(case):
        return NO_VALVE_POINTS
    if valve_terms(case) <= problems.FEW_VALVE_TERMS:
        return Declined(f"there are no more than {problems.FEW_VALVE_TERMS} valve-point terms")
    if case.periods == 1:
        return Declined("the case has one period")
    if len(case.balancing.members) > SETTINGS.most_units or case.periods > SETTINGS.most_periods:
        return Declined(f"there are more than {SETTINGS.most_units} units or {SETTINGS.most_periods} periods")
    if case.losses:
        return Declined("the case has losses")
    return CHANGED_OBJECTIVES if problem.is_uncertain and not problem.keeps_objectives else None


def _joins_periods(outcomes: Outcomes) -> bool:
    """Ramps alone have a method of their own, and statuses alone leave the MILP quick."""
    units = outcomes.units
    has_ramps = np.any(np.minimum(units.rise, units.fall) < units.upper.max(axis=0) - units.lower.min(axis=0))
    return bool(outcomes.store_names or (has_ramps and units.may_rest.any()))


def _with_other_recourse(case: Case, outcomes: Outcomes) -> Declined | None:
    if not case.has_scenarios or case_scenarios(case).total != "mean":
        return Declined("the objectives are no means over scenarios")
    for plant in case.forecasts.entries:
        is_priced = plant.emits or np.any(plant.cost_per_mwh) or np.any(plant.unused_cost_per_mwh)
        if is_priced or (plant.is_scheduled and case.is_two_stage):
            return Declined(f"{plant.name} has a cost, emits, or is scheduled in each scenario")
    if not case.is_two_stage:
        return (
            Declined("the slack unit has zones") if outcomes.units.zones[case.slack_units[0]].any() else None
        )
    if set(case.uncertainty.first_stage) not in (set(), set(outcomes.store_names)):
        return Declined("the first stage has other supplies than all the stores")
    if case.decides_levels and _most_choices(case) > SETTINGS.most_choices:
        return Declined(f"a period's budget can be shared out in more than {SETTINGS.most_choices:,} ways")
    return None


def _most_choices(case: Case) -> float:
    """Of ways to share out a period's budget."""
    counts = np.polynomial.polynomial.polypow(np.ones(STEPS + 1), len(case.forecasts), len(case.forecasts))
    return float(counts[: round(case.budget.open_quarters.max()) + 1].max())
