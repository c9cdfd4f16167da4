"""Takes the points of the front in turn, and improves a window of periods in each by a local solve."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gridfront.hybrid.problem import CaseProblem, Checked
from gridfront.hybrid.search.operator import Exchange, Found, Operator, kept_by
from gridfront.hybrid.search.windows import polished
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.driver.local import LocalSolver
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.archive import Point
from gridfront.solvers.front.spread import golden_share
from gridfront.solvers.front.subproblem import Subproblem


@dataclass(frozen=True)
class Settings:
    # A window has as many periods as have about so many rows and variables.
    window_size: int = 60
    least_periods: int = 3


class Polish(Operator):
    name = "polish"
    purpose = (
        "Improves a few periods of one point by a local solve. On an AC grid it also starts from individuals."
    )
    runs_when = "With the search."
    settings = Settings()

    def __init__(self, problem: CaseProblem) -> None:
        super().__init__(problem)
        self._turns = 0
        self._done: set[tuple[Point[Checked], int]] = set()

    @classmethod
    def admit(cls, problem: CaseProblem) -> Self:
        return cls(problem)

    def join(self, exchange: Exchange, record: Record[Checked]) -> None:
        super().join(exchange, record)
        periods = self._problem.case.periods
        share = self.settings.window_size / sum(self._problem.program.linear.shape)
        self._length = min(max(int(share * periods), self.settings.least_periods), periods)

    def has_work(self, record: Record[Checked]) -> bool:
        return bool(self._exchange.starts or record.archive.points)

    def take_turn(self, subproblem: Subproblem, budget: Budget, record: Record[Checked]) -> Found:
        if record.archive.points and (point := self._polish_next(budget.deadline, record)):
            return [point]
        if not self._exchange.starts:
            return []
        # A local solve from an individual may end in another optimum.
        start = self._problem.variables_of(self._exchange.starts.pop(0))
        return kept_by(lambda: LocalSolver(record, budget.deadline).polish(subproblem, start), record)

    def _polish_next(self, deadline: Deadline, record: Record[Checked]) -> Point[Checked] | None:
        archive = record.archive
        periods = np.arange(self._problem.case.periods)
        self._turns += 1
        order = np.argsort(archive.values[:, 0])
        # The ends of the front get more than their share.
        place = np.clip(1.2 * golden_share(self._turns) - 0.1, 0, 1) * (len(order) - 1)
        point = archive.points[order[round(place)]]
        firsts = self._exchange.rng.permutation(len(periods) - self._length + 1).tolist()
        first = next((first for first in firsts if (point, first) not in self._done), None)
        if first is None:
            return None
        window = (periods >= first) & (periods < first + self._length)
        better = polished(self._problem, record, self._exchange.sweep, point, window, deadline)
        self._done |= {(point, first), (better or point, first)}
        return better
