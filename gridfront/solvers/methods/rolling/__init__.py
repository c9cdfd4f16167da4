"""A long MILP: a schedule from a rolling window, and a bound from windows whose links are priced."""

from collections.abc import Collection
from typing import Any, Self

import numpy as np

from gridfront._roles import Role
from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.driver.method import Declined, Method, ResultCode, SearchNeed, can_go_on
from gridfront.solvers.driver.problem import Problem
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.subproblem import Subproblem, SubproblemMemory
from gridfront.solvers.methods.rolling.long_milp import LongMilp
from gridfront.solvers.methods.rolling.settings import SETTINGS


class Rolling(Method):
    """Only a proof gets the windows' bound, and more effort lengthens them."""

    name = "rolling"
    purpose = "Commits {window_h:g} h at a time, and bounds the whole by windows whose links are priced."
    runs_when = (
        "A certain case has {least_statuses:,} statuses over {least_windows} windows, no AC grid, "
        "and one objective or valve points."
    )
    settings = SETTINGS
    gives_prices = True

    def __init__(self, period_h: float) -> None:
        self._length = SETTINGS.window_h / period_h
        self._look_ahead = max(round(SETTINGS.look_ahead_h / period_h), 1)
        self._done: SubproblemMemory[tuple[int, bool]] = SubproblemMemory()
        self._latest: SubproblemMemory[LongMilp] = SubproblemMemory()

    @classmethod
    def admit(cls, problem: Problem) -> Self | Declined:
        structure = problem.structure
        if not structure.statuses:
            return Declined("no unit starts or stops")
        if not SETTINGS.is_long(structure.statuses, structure.periods * problem.period_h):
            least_h = SETTINGS.least_windows * SETTINGS.window_h
            return Declined(f"the case has fewer than {SETTINGS.least_statuses:,} statuses or {least_h:g} h")
        if problem.is_uncertain:
            return Declined("the case is uncertain")
        if structure.has_rows(Role.REACTIVE_BALANCE):
            return Declined("the case has an AC grid")
        if len(problem.program.objective_scales) > 1 and not len(problem.program.valve_terms):
            return Declined("with several objectives, the method commitment prices them in its own windows")
        return cls(problem.period_h)

    @property
    def replaces(self) -> Collection[str]:
        return "commitment", "relaxation", "outer approximation"

    @property
    def search_need(self) -> SearchNeed:
        return SearchNeed.NONE

    def run(self, subproblem: Subproblem, budget: Budget, record: Record[Any]) -> ResultCode:
        effort, is_bounded = self._done.recall(subproblem) or (0, False)
        is_rolled = effort == budget.effort
        if is_rolled and (is_bounded or not budget.is_proof):
            return ResultCode.DID_NOT_RUN
        if (milp := self._relaxed(subproblem, budget, record)) is None:
            return ResultCode.EXHAUSTED
        length = self._length * np.sqrt(budget.effort)
        if not (milp.has_schedule or is_rolled or record.is_settled(subproblem)):
            milp.roll(milp.timeline.windows(length), self._look_ahead, budget)
        for factor in SETTINGS.improved_lengths if budget.is_proof and milp.has_schedule else ():
            if not record.is_settled(subproblem):
                milp.improve(milp.timeline.windows(factor * length), budget)
        needs_bound = budget.is_proof and not record.is_settled(subproblem)
        if needs_bound:
            milp.bound(milp.timeline.windows(SETTINGS.bounded_length * length), budget)
        self._done.remember(subproblem, (budget.effort, budget.is_proof))
        return can_go_on(needs_bound)

    def _relaxed(self, subproblem: Subproblem, budget: Budget, record: Record[Any]) -> LongMilp | None:
        """None if the LP has no solution. Only the latest is kept, as each is large."""
        if milp := self._latest.recall(subproblem):
            return milp
        self._latest = SubproblemMemory()
        milp = LongMilp(record, subproblem)
        if not milp.relax(budget.deadline):
            return None
        self._latest.remember(subproblem, milp)
        return milp
