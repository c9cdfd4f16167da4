"""The step of a minimiser for a long linear program, and the front that prices trace on it."""

from typing import Any

import numpy as np

from gridfront._arrays import Floats
from gridfront._effort import EFFORT
from gridfront.solvers.exact.bounds.relaxed import Source, Subproblem, SubproblemMemory
from gridfront.solvers.exact.compile.matrix_problem import MatrixProblem
from gridfront.solvers.exact.epsilon import EpsilonSweep
from gridfront.solvers.exact.minimiser import Minimiser
from gridfront.solvers.pareto.archive import Bound, Item, Point
from gridfront.solvers.pareto.spread import normalised
from gridfront.solvers.progress import Progress
from gridfront.solvers.windows.directions import Question, solve_directed
from gridfront.solvers.windows.jobs import Answer, Jobs
from gridfront.solvers.windows.timeline import Timeline


class LinearSolver:
    def __init__(self, minimiser: Minimiser[Any], timeline: Timeline, jobs: Jobs) -> None:
        self._minimiser, self._timeline, self._jobs = minimiser, timeline, jobs
        self._solved: SubproblemMemory[bool] = SubproblemMemory()

    def solve(self, subproblem: Subproblem, rounds: int) -> None:
        """A step of the minimiser."""
        if not self._solved.recall(subproblem):
            self.solve_all("bounds", [subproblem])
            self._solved.remember(subproblem, not self._minimiser.deadline.passed)

    def solve_all(
        self, step: str, subproblems: list[Subproblem], *, breaks_ties: bool = False
    ) -> list[Floats | None]:
        """Side by side. Gives the multipliers of each.

        The answers are taken in order, so that the number of workers changes nothing.
        """
        questions = [self._question(subproblem, breaks_ties) for subproblem in subproblems]
        answers = dict(self._jobs.map(step, solve_directed, questions, self._minimiser.deadline))
        return [self._take(subproblem, answers.pop(k, Answer())) for k, subproblem in enumerate(subproblems)]

    def _question(self, subproblem: Subproblem, breaks_ties: bool) -> Question:
        program = self._minimiser.program
        scales, row_upper = program.objective_scales, program.row_upper.copy()
        constants, weights = program.constant[program.objective_rows], subproblem.weights * scales
        row_upper[program.objective_rows] = subproblem.epsilons / scales - constants
        limits = program.row_lower, row_upper, program.lower, program.upper
        problem = MatrixProblem(np.zeros(0), 0.0, program.linear, *limits, program.integer)
        asked = weights / weights.max(), subproblem.objective, self._minimiser.gap
        return Question(problem, constants, self._timeline, *asked, breaks_ties and len(scales) > 1)

    def _take(self, subproblem: Subproblem, answer: Answer) -> Floats | None:
        minimiser = self._minimiser
        minimiser.solves += len(answer.bounds)
        for *weights, value, is_limited in answer.bounds:
            epsilons = np.where(is_limited, subproblem.epsilons, np.inf)
            minimiser.archive.add_bound(Bound(weights / minimiser.program.objective_scales, value, epsilons))
        multipliers = answer.multipliers if len(answer.multipliers) else None
        if len(answer.x):
            minimiser.offer(Source(answer.x, multipliers))
        return multipliers


class PriceSweep(EpsilonSweep[Item]):
    """For one or two objectives. A price on the second gives a point of a convex front, and its tangent.

    Such an LP has no row that joins all periods. Where the tangents show the front to be straight, a blend
    of two schedules fills it. Epsilons do only what is left.
    """

    def __init__(self, minimiser: Minimiser[Item], progress: Progress, solver: LinearSolver) -> None:
        super().__init__(minimiser, progress)
        self._solver = solver
        # The stretches that were solved at the price of their chord, with the multipliers.
        self._priced: dict[tuple[Point[Item], Point[Item]], Floats | None] = {}

    def find_extremes(self, rounds: int, *, breaks_ties: bool = True) -> None:
        if ends := [first for first in self._ends() if first not in self._sought]:
            subproblems = [self._alone(first, self._archive.limits) for first in ends]
            self._solver.solve_all("extremes", subproblems, breaks_ties=True)
            self._sought |= set() if self._minimiser.deadline.passed else set(ends)

    def pilot(self, count: int) -> None:
        """Every solve is to give a point of the result."""

    def spread(self, count: int) -> None:
        solves = 0
        while not self._minimiser.deadline.passed:
            curved = [own for own in self._stretches(count) if own[:2] not in self._priced]
            is_spent = (
                solves >= EFFORT.windows.prices_per_point * count and len(self._archive.points) >= count
            )
            if not curved or is_spent:
                break
            subproblems = [_along_chord(left.values, right.values) for left, right, _ in curved]
            found = self._solver.solve_all("front", subproblems)
            self._priced |= {own[:2]: multipliers for own, multipliers in zip(curved, found, strict=True)}
            solves += len(curved)
        for left, right, wanted in self._stretches(count):
            if self._is_straight(left, right):
                self._blend(left, right, wanted)
        self._fill(count, count)
        self.thin(count)

    def _stretches(self, count: int) -> list[tuple[Point[Item], Point[Item], int]]:
        """Neighbours that lack points between them, and how many, for `count` even ones."""
        points = sorted(self._archive.points, key=lambda point: point.values[0])
        if len(points) < 2:
            return []
        lengths = np.linalg.norm(np.diff(normalised(np.array([p.values for p in points])), axis=0), axis=1)
        wanted = np.floor(lengths / lengths.sum() * (count - 1) - 0.75).clip(min=0).astype(int)
        while len(points) + wanted.sum() < count:
            wanted[np.argmax(lengths / (wanted + 1))] += 1
        return [(points[k], points[k + 1], int(wanted[k])) for k in np.flatnonzero(wanted)]

    def _is_straight(self, left: Point[Item], right: Point[Item]) -> bool:
        """The gap of a blend is concave along the stretch, so it is nowhere twice that in the middle."""
        middle = (left.values + right.values) / 2
        return self._archive.gap(0, middle[0], np.array([np.inf, middle[1]])) <= self._minimiser.gap / 2

    def _blend(self, left: Point[Item], right: Point[Item], wanted: int) -> None:
        if (near := self._minimiser.source(left)) and (far := self._minimiser.source(right)):
            for share in np.linspace(0, 1, wanted + 2)[1:-1]:
                self._minimiser.offer(
                    Source(near.x + share * (far.x - near.x), self._priced.get((left, right)))
                )


def _along_chord(left: Floats, right: Floats) -> Subproblem:
    """At this price both ends cost the same, so the optimum lies between them."""
    rise, fall = np.abs(right - left)
    return Subproblem(0, np.array([1.0, rise / fall]), np.full(2, np.inf))
