"""The extensive form of a case with two stages, where the methods by scenarios have failed."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from gridfront.hybrid.methods.commitment import Commitment
from gridfront.hybrid.problem import CaseProblem, Checked, whole_problem
from gridfront.solvers.driver.budget import Budget, Depth
from gridfront.solvers.driver.method import Declined, Method, ResultCode, can_go_on
from gridfront.solvers.driver.minimiser import Minimiser
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.subproblem import Subproblem
from gridfront.solvers.methods.outer_approximation import OuterApproximationMethod
from gridfront.solvers.methods.relaxation import Relaxation


@dataclass(frozen=True)
class Settings:
    most_size: int = 400_000


class WholeModel(Method):
    name = "whole model"
    purpose = "States all scenarios in one model, if no schedule is found otherwise or an extension binds."
    runs_when = "The case is stated by one scenario, and has a size of up to {most_size:,}."
    settings = Settings()
    takes_one_scenario = True

    def __init__(self, problem: CaseProblem) -> None:
        self._problem = problem

    @classmethod
    def admit(cls, problem: CaseProblem) -> Self | Declined:
        if problem.is_stated_whole:
            return Declined("the case is stated as a whole already")
        if problem.size > cls.settings.most_size:
            return Declined(f"the size of the case is above {cls.settings.most_size:,}")
        return cls(problem)

    def run(self, subproblem: Subproblem, budget: Budget, record: Record[Any]) -> ResultCode:
        if budget.depth is Depth.LOCAL or (record.archive.points and not self._problem.rejections):
            return ResultCode.DID_NOT_RUN
        inner = self._minimiser.record
        solves = inner.solves
        known = set(inner.archive.bounds)
        while self._minimiser.effort < budget.effort:
            self._minimiser.begin_next_pass()
        self._minimiser.minimise(subproblem, budget.depth, budget.deadline)
        record.solves += inner.solves - solves
        for point in inner.archive.points:
            record.keep(replace(point, found_by=self.name))
        for bound in inner.archive.bounds:
            record.prove(None if bound in known else bound)
        return can_go_on(self._minimiser.can_go_on)

    @cached_property
    def _minimiser(self) -> Minimiser[Checked]:
        whole = whole_problem(self._problem.task)
        admitted = [kind.admit(whole) for kind in (Commitment, Relaxation, OuterApproximationMethod)]
        methods = [method for method in admitted if isinstance(method, Method)]
        return Minimiser([m for m in methods if m.name not in methods[0].replaces], whole.new_record())
