"""A method that takes turns in the hybrid's search, and what the operators hand each other."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from gridfront.data.records.schedule import Schedule
from gridfront.hybrid.problem import CaseProblem, Checked
from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.driver.method import Method, ResultCode
from gridfront.solvers.driver.record import Record
from gridfront.solvers.driver.sweep import EpsilonSweep
from gridfront.solvers.front.archive import Point
from gridfront.solvers.front.subproblem import Subproblem
from gridfront.solvers.paths.prices import Prices

if TYPE_CHECKING:
    from gridfront.hybrid.search.evolution import Evolution

Found = list[Point[Checked]]


class PricedGoal(NamedTuple):
    subproblem: Subproblem
    prices: Prices


@dataclass(eq=False)
class Exchange:
    """`newcomers` go into the population at the next turn of the evolution.

    The evolution leaves its feasible `population`, its `near_misses`, and `starts` for local solves. The path
    search leaves its latest `priced_goal`, if its path may miss a row. `has_paths` says that it fills a pool.
    """

    sweep: EpsilonSweep[Checked]
    rng: np.random.Generator
    operators: list[str]
    newcomers: Found
    evolution: "Evolution | None" = None
    population: list[Schedule] = field(default_factory=list)
    near_misses: list[Schedule] = field(default_factory=list)
    starts: list[Schedule] = field(default_factory=list)
    priced_goal: PricedGoal | None = None
    has_paths: bool = False


class Operator(Method):
    """One run is one turn. Its subproblem is the least first objective within the limits."""

    # How many turns the operators get in a pass, where it is among them and has a say in that.
    turns: ClassVar[int | None] = None
    # Its part of the effort that does not go by gains.
    weight: ClassVar[float] = 1.0
    # Whether it has a budget of its own in place of those turns.
    has_own_budget: ClassVar[bool] = False
    _exchange: Exchange

    def __init__(self, problem: CaseProblem) -> None:
        self._problem = problem

    def join(self, exchange: Exchange, record: Record[Checked]) -> None:
        """Before its first turn."""
        self._exchange = exchange

    def begin_pass(self, budget: Budget) -> None:
        return

    def has_work(self, record: Record[Checked]) -> bool:
        return bool(record.archive.points)

    @abstractmethod
    def take_turn(self, subproblem: Subproblem, budget: Budget, record: Record[Checked]) -> Found:
        """Gives the points that the population should take in."""

    def run(self, subproblem: Subproblem, budget: Budget, record: Record[Any]) -> ResultCode:
        self._exchange.newcomers += self.take_turn(subproblem, budget, record)
        return ResultCode.CAN_GO_ON if self.has_work(record) else ResultCode.EXHAUSTED


def kept_by(solve: Callable[[], object], record: Record[Checked]) -> Found:
    known = set(record.archive.points)
    solve()
    return [point for point in record.archive.points if point not in known]
