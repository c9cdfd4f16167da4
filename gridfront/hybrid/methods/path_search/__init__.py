"""The hybrid's search over valve points and zones: dynamic programming across the hours."""

from collections.abc import Collection
from functools import cached_property
from typing import Self

import numpy as np

from gridfront.hybrid.forecast import at_the_forecast, without_a_forecast_dispatch
from gridfront.hybrid.methods.path_search.held_visits import HeldVisits
from gridfront.hybrid.methods.path_search.priced_visits import PricedVisits
from gridfront.hybrid.methods.path_search.settings import SETTINGS
from gridfront.hybrid.methods.path_search.visits import Visits
from gridfront.hybrid.problem import CaseProblem, Checked
from gridfront.hybrid.search.operator import Found, Operator
from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.driver.dispatch_view import nonconvex_dispatch, without_nonconvex_units
from gridfront.solvers.driver.method import Declined
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.subproblem import Subproblem
from gridfront.solvers.program.dispatch.records import Dispatch


class PathSearch(Operator):
    name = "path search"
    purpose = "Minimises one weighted sum by dynamic programming over a few supplies, with all else priced."
    runs_when = (
        "With the search, where units have valve points or zones, with one stage and no losses on a grid."
    )
    settings = SETTINGS
    turns = SETTINGS.turns
    weight = 6.0

    def __init__(self, problem: CaseProblem, dispatch: Dispatch) -> None:
        super().__init__(problem)
        self._dispatch = dispatch

    @classmethod
    def admit(cls, problem: CaseProblem) -> Self | Declined:
        if declined := without_nonconvex_units(problem):
            return declined
        if not _is_held(problem):
            dispatch = nonconvex_dispatch(problem)
            return dispatch if isinstance(dispatch, Declined) else cls(problem, dispatch)
        if declined := without_a_forecast_dispatch(problem):
            return declined
        if problem.case.is_two_stage:
            return Declined("each scenario has a dispatch of its own")
        dispatch = nonconvex_dispatch(problem.view(at_the_forecast))
        if isinstance(dispatch, Declined):
            return dispatch
        if not dispatch.has_true_unit_curves:
            return Declined(
                "a unit's curve differs from period to period, or is no quadratic with valve points"
            )
        if dispatch.losses.size and (problem.structure.statuses or dispatch.losses[~dispatch.is_unit].any()):
            return Declined("the losses depend on the statuses, or on other supplies than the units")
        if problem.structure.statuses and not _ramps_from_the_minimum(dispatch):
            return Declined("a unit can start or stop by more than its ramps")
        return cls(problem, dispatch)

    @property
    def replaces(self) -> Collection[str]:
        return "commitment search", "fill"

    def take_turn(self, subproblem: Subproblem, budget: Budget, record: Record[Checked]) -> Found:
        record.solves += 1
        return self._visits.visit(budget.deadline, record)

    @cached_property
    def _visits(self) -> Visits:
        if _is_held(self._problem):
            return HeldVisits(self._problem, self._exchange, self._dispatch)
        return PricedVisits(self._problem, self._exchange)


def _is_held(problem: CaseProblem) -> bool:
    return problem.is_uncertain or bool(problem.structure.statuses)


def _ramps_from_the_minimum(dispatch: Dispatch) -> bool:
    """The search takes an idle unit to stand at its minimum."""
    units = dispatch.supplies.only(dispatch.is_unit)
    minimum = units.lower.min(axis=0)
    is_beyond = (units.first_upper > minimum + units.rise.max(axis=0) + 1e-9) | (
        units.last_upper > minimum + units.fall.max(axis=0) + 1e-9
    )
    return bool(minimum.min() >= 0 and not np.any(is_beyond & units.may_rest.any(axis=0)))
