"""A large two-stage case, decomposed over its scenarios. It is never stated as a whole."""

from dataclasses import asdict
from typing import Any, Self

import numpy as np

from gridfront._arrays import Floats
from gridfront.hybrid.methods.scenario_cuts.decomposition import Decomposition
from gridfront.hybrid.methods.scenario_cuts.settings import SETTINGS
from gridfront.hybrid.problem import CaseProblem
from gridfront.hybrid.statements.choice import SETTINGS as STATEMENTS
from gridfront.hybrid.statements.one_scenario import ScenarioProgram
from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.driver.by_prices import PricedMethod
from gridfront.solvers.driver.method import Declined, ResultCode, SearchNeed
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.subproblem import Subproblem
from gridfront.solvers.program.program import Program


class ScenarioCuts(PricedMethod):
    name = "scenario cuts"
    purpose = "Decides the first stage by Benders cuts from each scenario's dispatch."
    runs_when = (
        "A case with two stages has a size of {least_scenario_size:,} or more, "
        "convex costs and no losses on a grid."
    )
    settings = SETTINGS
    takes_one_scenario = True

    def __init__(self, problem: CaseProblem, statement: ScenarioProgram) -> None:
        super().__init__()
        self._decomposition = Decomposition(problem, statement)

    @classmethod
    def thresholds(cls) -> dict[str, object]:
        return super().thresholds() | asdict(STATEMENTS)

    @classmethod
    def admit(cls, problem: CaseProblem) -> Self | Declined:
        statement = problem.statement
        if not problem.case.is_two_stage:
            return Declined("the case has no second stage")
        if not (isinstance(statement, ScenarioProgram) and statement.is_for_cuts):
            return Declined("the case is too small, has losses on a grid, or decides the levels of a budget")
        if not set(problem.task.objectives) <= {"cost", "emission", "cvar"}:
            return Declined("an objective is not cost, emission or cvar")
        if not _is_convex(problem.program):
            return Declined("the dispatch of a scenario is not convex")
        return cls(problem, statement)

    @property
    def search_need(self) -> SearchNeed:
        return SearchNeed.NONE

    def run(self, subproblem: Subproblem, budget: Budget, record: Record[Any]) -> ResultCode:
        code = super().run(
            subproblem,
            budget.share(SETTINGS.priced_time_share) if subproblem.has_epsilons else budget,
            record,
        )
        if subproblem.has_epsilons:
            self._decomposition.reach(subproblem, budget.deadline, record)
        return code

    def minimise(self, weights: Floats, budget: Budget, record: Record[Any]) -> list[Floats]:
        return self._decomposition.minimise(weights, budget, record)


def _is_convex(program: Program) -> bool:
    """But for its integers, which the cuts relax."""
    coupling = program.coupling.tocoo()
    has_convex_terms = np.all(coupling.data * program.term_curvature[coupling.col] > 0)
    return bool(has_convex_terms and not (program.nonlinear_rows & np.isfinite(program.row_lower)).any())
