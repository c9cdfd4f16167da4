"""A case's batch evaluator joined to an evolutionary algorithm."""

import numpy as np

from gridfront.data.schedule import Schedule
from gridfront.hybrid.options import Task
from gridfront.models.batch.choice import batch_evaluator
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.evolution.catalogue import ALGORITHMS, create_algorithm
from gridfront.solvers.evolution.limited import LimitedProblem
from gridfront.solvers.evolution.population import Problem, Sizes
from gridfront.solvers.evolution.ranking import RANKINGS
from gridfront.solvers.evolution.search import Search


class EvolutionView:
    def __init__(self, task: Task, deadline: Deadline, *, paced: bool = True) -> None:
        """A paced search also measures its progress by the clock, as nothing else shares its time."""
        self.evaluator = batch_evaluator(task.case, task.objectives)
        problem: Problem = (
            LimitedProblem(self.evaluator, task.limits) if task.options.limit else self.evaluator
        )
        sizes = Sizes(
            population=min(ALGORITHMS[task.algorithm].population, task.evaluations),
            archive=max(Sizes.archive, task.points),
        )
        algorithm = create_algorithm(task.algorithm, problem, sizes, np.random.default_rng(task.options.seed))
        self.search = Search(
            problem, algorithm, task.evaluations, deadline, RANKINGS[task.options.ranking], paced
        )

    def best_schedules(self) -> list[Schedule]:
        return self.evaluator.schedules(self.search.algorithm.best().genomes)

    def latest_schedule(self) -> Schedule:
        """The best of the generation last evaluated."""
        return self.evaluator.schedules(self.search.latest_best())[0]

    def least_infeasible(self, count: int) -> list[Schedule]:
        return self.evaluator.schedules(self.search.near_misses(count))

    def adopt(self, schedules: list[Schedule]) -> None:
        if schedules:
            self.search.adopt(np.array([self.evaluator.encode(schedule) for schedule in schedules]))
