"""Gives one subproblem after another to the methods."""

from collections.abc import Sequence
from typing import Generic

from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.budget import GROWTH, Budget, Depth
from gridfront.solvers.driver.method import Method, ResultCode
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.archive import Item, Point
from gridfront.solvers.front.subproblem import Subproblem


class Minimiser(Generic[Item]):
    def __init__(self, methods: Sequence[Method], record: Record[Item]) -> None:
        self.methods = methods
        self.record = record
        self.effort = 1
        self._codes_of_the_pass: set[ResultCode] = set()

    def minimise(self, subproblem: Subproblem, depth: Depth, deadline: Deadline) -> Point[Item] | None:
        """The methods run in order until it is settled.

        The first runs even then, since it may find a point that is better in the other objectives.
        """
        record = self.record
        budget = Budget(depth, deadline, self.effort)
        for method in self.methods:
            if budget.is_spent:
                break
            with record.running(method.name):
                self._codes_of_the_pass.add(method.run(subproblem, budget, record))
            if record.is_settled(subproblem) or method.holds_back(budget, record):
                break
        return record.best(subproblem)

    @property
    def can_go_on(self) -> bool:
        """Whether a method has stopped for want of budget in this pass."""
        return ResultCode.CAN_GO_ON in self._codes_of_the_pass

    def leave_open(self) -> None:
        """For work that was cut short outside `minimise`."""
        self._codes_of_the_pass.add(ResultCode.CAN_GO_ON)

    def begin_next_pass(self) -> None:
        self.effort *= GROWTH
        self._codes_of_the_pass = set()

    @property
    def has_quick_milps(self) -> bool:
        """Whether a MILP soon gives a good point."""
        is_spent = any(method.is_spent for method in self.methods)
        return not (self.record.problem.has_many_valve_terms or is_spent)
