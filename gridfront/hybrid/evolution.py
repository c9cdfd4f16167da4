"""A case's batch evaluator joined to an evolutionary algorithm."""

import copy

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.schedule import Schedule
from gridfront.hybrid.task.options import Task
from gridfront.models.evaluator import batch_evaluator
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.evolution.catalogue import ALGORITHMS, create_algorithm
from gridfront.solvers.evolution.guest import Guest
from gridfront.solvers.evolution.limited import LimitedProblem
from gridfront.solvers.evolution.population import Algorithm, Problem, Sizes
from gridfront.solvers.evolution.ranking import RANKINGS
from gridfront.solvers.evolution.search import Search


class Evolution:
    def __init__(self, task: Task, deadline: Deadline, *, paced: bool = True) -> None:
        """A paced search also measures its progress by the clock, as nothing else shares its time."""
        self.evaluator = batch_evaluator(task.case, task.objectives)
        problem: Problem = (
            LimitedProblem(self.evaluator, task.limits) if task.options.limit else self.evaluator
        )
        ranking = RANKINGS[task.options.ranking]
        self.search = Search(problem, _algorithm(task, problem), task.evaluations, deadline, ranking, paced)

    def best_schedules(self) -> list[Schedule]:
        return self.evaluator.schedules(self.search.algorithm.best().genomes)

    def feasible_values(self) -> Floats:
        """Of the best individuals, as the batch evaluator has them."""
        best = self.search.algorithm.best()
        return best.objectives[best.violation == 0]

    def latest_schedule(self) -> Schedule:
        """The best of the generation last evaluated."""
        return self.evaluator.schedules(self.search.latest_best())[0]

    def least_infeasible(self, count: int) -> list[Schedule]:
        return self.evaluator.schedules(self.search.near_misses(count))

    def adopt(self, schedules: list[Schedule]) -> None:
        if schedules:
            self.search.adopt(np.array([self.evaluator.encode(schedule) for schedule in schedules]))


def _algorithm(task: Task, problem: Problem) -> Algorithm:
    own, rng = task.own_algorithm, np.random.default_rng(task.options.seed)
    archive = max(Sizes.archive, task.points)
    if own is None:
        sizes = Sizes(min(ALGORITHMS[task.algorithm].population, task.evaluations), archive)
        return create_algorithm(task.algorithm, problem, sizes, rng)
    if not any(base.__module__ == "pymoo.core.algorithm" for base in type(own).__mro__):
        return Guest(own, problem, Sizes(archive=archive), rng)
    from gridfront.solvers.evolution.pymoo_adapter import PymooAlgorithm  # Slow to import.

    # The penalty ranking has already put the constraints into the objectives.
    has_constraints = task.options.ranking != "penalty"
    return PymooAlgorithm(copy.deepcopy(own), problem, rng, task.evaluations, has_constraints=has_constraints)
