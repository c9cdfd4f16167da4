"""A small MILP between the best commitment and one of the population."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import numpy as np

from gridfront.hybrid.methods.commitment.merged_fleet import MergedFleet, without_a_milp
from gridfront.hybrid.problem import CaseProblem, Checked
from gridfront.hybrid.search.operator import Found, Operator, kept_by
from gridfront.hybrid.search.settings import SETTINGS as SEARCH
from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.driver.method import Declined
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.subproblem import Subproblem
from gridfront.solvers.program.neighbourhoods import differ


@dataclass(frozen=True)
class Settings:
    # Statuses in which the MILP may follow the individual.
    free_statuses: int = 300


class CommitmentSearch(Operator):
    name = "commitment search"
    purpose = "Lets a small MILP look between the best commitment and one of the population."
    runs_when = "With the search, where units may start and stop and there is no AC grid."
    settings = Settings()
    turns = SEARCH.turns_before_milp

    @classmethod
    def admit(cls, problem: CaseProblem) -> Self | Declined:
        return without_a_milp(problem) or cls(problem)

    @property
    def replaces(self) -> Collection[str]:
        return ["fill"]

    def has_work(self, record: Record[Checked]) -> bool:
        return bool(record.archive.points and self._exchange.evolution)

    def take_turn(self, subproblem: Subproblem, budget: Budget, record: Record[Checked]) -> Found:
        """For the point with the widest gap."""
        sweep = self._exchange.sweep
        widest = max(sweep.front(self._problem.task.points), key=sweep.gap_of)
        return kept_by(
            lambda: self._search(sweep.subproblem(sweep.epsilons_of(widest)), budget, record), record
        )

    def _search(self, subproblem: Subproblem, budget: Budget, record: Record[Checked]) -> None:
        """Around the best commitment, free where the LP differs and, in some periods, the individual."""
        fleet = self._problem.view(MergedFleet)
        fleet.refresh()
        best = fleet.best_counts(subproblem, record)
        if best is None or self._exchange.evolution is None:
            return
        free = differ(fleet.counts(self._exchange.evolution.latest_schedule())[0], best[0])
        middle = self._exchange.rng.integers(len(free))
        periods = np.argsort(np.abs(np.arange(len(free)) - middle), kind="stable")
        free[periods[free.sum(axis=1)[periods].cumsum() > self.settings.free_statuses]] = False
        if (relaxed := fleet.solver.relaxed_statuses(subproblem)) is not None:
            free |= differ(relaxed, best[0])
        fleet.solver.search_near(subproblem, best, free, budget, record)
