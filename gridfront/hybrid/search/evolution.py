"""A case's batch evaluator joined to an evolutionary algorithm."""

import copy
import sys

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.schedule import Schedule
from gridfront.hybrid.problem import CaseProblem, Checked
from gridfront.hybrid.search.extended_problem import ExtendedProblem
from gridfront.hybrid.search.own_objectives import OwnObjectives
from gridfront.hybrid.task.options import LEAST_EVALUATIONS, Task
from gridfront.models.evaluator import batch_evaluator
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.record import Record
from gridfront.solvers.evolution.catalogue import ALGORITHMS, create_algorithm
from gridfront.solvers.evolution.guest import Guest
from gridfront.solvers.evolution.population import Algorithm, Population, Problem, Sizes
from gridfront.solvers.evolution.ranking import RANKINGS
from gridfront.solvers.evolution.search import Search
from gridfront.solvers.evolution.variants import LimitedProblem, UnstructuredProblem
from gridfront.solvers.front.spread import even_subset
from gridfront.solvers.progress import Progress, silent


class Evolution:
    def __init__(
        self,
        stated: CaseProblem,
        record: Record[Checked],
        deadline: Deadline,
        *,
        paced: bool = True,
        own: OwnObjectives | None = None,
    ) -> None:
        """A paced search also measures its progress by the clock, as nothing else shares its time.

        The stated problem lends its model, where an extension has to be evaluated.
        """
        self._record = record
        task = stated.task
        self.evaluator = batch_evaluator(task.case, task.model_objectives, task.encoding)
        problem: Problem = (
            ExtendedProblem(self.evaluator, stated.extension) if stated.extension else self.evaluator
        )
        problem = own.problem(problem, self.evaluator) if own else problem
        problem = UnstructuredProblem(problem) if task.encoding == "direct" else problem
        limits = own.limits if own else task.limits
        problem = LimitedProblem(problem, limits) if np.isfinite(limits).any() else problem
        self.budget = task.evaluations
        if stated.extension and stated.extension.places is None and not task.options.evaluations:
            self.budget = sys.maxsize if self.budget == sys.maxsize else LEAST_EVALUATIONS
        ranking, algorithm = RANKINGS[task.options.ranking], _algorithm(task, problem, self.budget)
        self.search = Search(problem, algorithm, self.budget, deadline, ranking, paced)

    def advance(self, until_share: float, progress: Progress = silent) -> None:
        self.search.advance(until_share, progress)
        self._record.evaluations = self.search.evaluations

    def schedules(self, population: Population) -> list[Schedule]:
        return self.evaluator.schedules(population.genomes) if len(population) else []

    def best_schedules(self, count: int | None = None) -> list[Schedule]:
        """All, or so many that are evenly spread."""
        best = self.search.algorithm.best()
        return self.schedules(best if count is None else best[even_subset(best.objectives, count)])

    def feasible_values(self) -> Floats:
        """Of the best individuals, as the batch evaluator has them."""
        best = self.search.algorithm.best()
        return best.objectives[best.violation == 0]

    def latest_schedule(self) -> Schedule:
        """The best of the generation last evaluated."""
        return self.evaluator.schedules(self.search.latest_best())[0]

    def adopt(self, schedules: list[Schedule]) -> None:
        if schedules:
            self.search.adopt(np.array([self.evaluator.encode(schedule) for schedule in schedules]))
            self._record.evaluations = self.search.evaluations


def _algorithm(task: Task, problem: Problem, budget: int) -> Algorithm:
    own, rng = task.own_algorithm, np.random.default_rng(task.options.seed)
    archive = max(Sizes.archive, task.points)
    if own is None:
        sizes = Sizes(min(ALGORITHMS[task.algorithm].population, budget), archive)
        return create_algorithm(task.algorithm, problem, sizes, rng)
    if not any(base.__module__ == "pymoo.core.algorithm" for base in type(own).__mro__):
        return Guest(own, problem, Sizes(archive=archive), rng)
    from gridfront.solvers.evolution.pymoo_adapter import PymooAlgorithm  # Slow to import.

    # The penalty ranking has already put the constraints into the objectives.
    has_constraints = task.options.ranking != "penalty"
    return PymooAlgorithm(copy.deepcopy(own), problem, rng, budget, has_constraints=has_constraints)
