"""A visit minimises one weighted sum of the objectives."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from gridfront._arrays import Floats
from gridfront.hybrid.methods.path_search.moves import LocalSearch
from gridfront.hybrid.methods.path_search.settings import SETTINGS
from gridfront.hybrid.problem import CaseProblem, Checked
from gridfront.hybrid.search.operator import Exchange, Found
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.archive import Archive
from gridfront.solvers.front.spread import golden_share
from gridfront.solvers.paths.prices import Prices


class Visits(ABC):
    def __init__(self, problem: CaseProblem, exchange: Exchange) -> None:
        self._problem = problem
        self._exchange = exchange
        self._rng = exchange.rng
        self._visits = 0

    @abstractmethod
    def visit(self, deadline: Deadline, record: Record[Checked]) -> Found: ...

    def _begin(self, archive: Archive[Checked]) -> Floats:
        """Gives the weights of the next visit."""
        self._visits += 1
        return np.eye(len(archive.limits))[0] if self._is_at_the_end else self._weights_within(archive)

    @property
    def _is_at_the_end(self) -> bool:
        return self._visits % SETTINGS.end_every == 1 or self._problem.task.points == 1

    def _weights_within(self, archive: Archive[Checked]) -> Floats:
        """The normal of the front, at a place that moves along it."""
        values = archive.values
        weights = np.eye(values.shape[1])[0]
        if len(weights) > 1 and len(values) > 1 and self._problem.task.points > 1:
            angle = golden_share(self._visits) * np.pi / 2
            weights[1] = np.tan(angle) * np.ptp(values[:, 0]) / np.ptp(values[:, 1])
        return weights

    def _descents(
        self, search: LocalSearch, path: Floats, prices: Prices, archive: Archive[Checked], deadline: Deadline
    ) -> list[Floats]:
        """At the end of the front, a detour under other weights first shakes the path loose."""
        if self._is_at_the_end:
            other = prices.weights.copy()
            other[: len(archive.limits)] += self._weights_within(archive) - np.eye(len(archive.limits))[0]
            path = search.move(path, replace(prices, weights=other), SETTINGS.states)
            for _ in range(2):
                path = search.move(path, prices, SETTINGS.states_at_the_end)
        return search.descend(path, prices, deadline)
