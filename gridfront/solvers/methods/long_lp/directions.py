"""A long LP whose only integers keep devices from going both ways at once. They are added where needed."""

from dataclasses import dataclass, replace

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront.solvers.backends.jobs import Answer
from gridfront.solvers.backends.long_lp import solve_long_lp
from gridfront.solvers.backends.matrix_solver import solve_matrix
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.methods.long_lp.settings import SETTINGS
from gridfront.solvers.program.matrix_problem import MatrixAnswer, MatrixProblem, WarmStart
from gridfront.solvers.program.open_ranges import dual_bound
from gridfront.solvers.program.timeline import Timeline, part

_MET = 1e-8
# Costs are raised by this factor, so that the solver's tolerance resolves the smallest weight.
_ZOOM = 100.0
_SAME = 1e-9


@dataclass(frozen=True, eq=False)
class Question:
    """Minimise `weights · objectives`, within the `gap` of the objective that has the index `first`.

    `problem` has no cost. Its last rows are the objectives, less their `constants`, and each binary has its
    own rows. With `breaks_ties`, the others are minimised next.
    """

    problem: MatrixProblem
    constants: Floats
    timeline: Timeline
    weights: Floats
    first: int
    gap: float
    breaks_ties: bool = False


def solve_directed(question: Question, deadline: Deadline) -> Answer:
    """The answer's multipliers are for all rows, and those of the objectives are their weights.

    Each of its bounds is a row: the weights, the least value, and whether it holds only under the limits.
    """
    solver, weights = _Solver(question, deadline), question.weights
    if not question.breaks_ties:
        x, multipliers = solver.solve(weights)
        return Answer(x, multipliers, np.array(solver.bounds))
    for tie_weight in SETTINGS.tie_weights:
        x, multipliers = solver.solve(np.where(weights > 0, weights, tie_weight))
        if not len(x):
            break
        least_x, own = solver.solve(weights, known=x)
        if not len(least_x):
            break
        x, multipliers = least_x, own if len(own) else multipliers
        if solver.kept_the_known:
            break
    return Answer(x, multipliers, np.array(solver.bounds))


class _Solver:
    def __init__(self, question: Question, deadline: Deadline) -> None:
        problem, self._question, self._deadline = question.problem, question, deadline
        assert problem.integer is not None
        self._count, self._binaries = len(question.weights), np.flatnonzero(problem.integer)
        self._objectives, self._warm = problem.matrix[-self._count :], WarmStart()
        entries = problem.matrix[:, self._binaries].tocoo()
        # The rows that have a binary, with that binary and its coefficient.
        self._rows, self._owners, self._slopes = entries.row, entries.col, entries.data
        self._own_rows = problem.matrix[self._rows]
        is_limit = np.isfinite(problem.row_lower) | np.isfinite(problem.row_upper)
        is_limit[self._rows] = False
        self._plain_rows = np.flatnonzero(is_limit)
        self.bounds: list[Floats] = []
        self.kept_the_known = False

    def solve(self, weights: Floats, known: Floats | None = None) -> tuple[Floats, Floats]:
        """A feasible x and its multipliers, which may be empty. A `known` x stays if it is as good."""
        question, nothing = self._question, np.zeros(0)
        whole = replace(
            question.problem,
            cost=_ZOOM * weights @ self._objectives,
            offset=_ZOOM * float(weights @ question.constants),
        )
        lp = replace(
            self._with(whole, np.zeros(len(self._binaries), dtype=bool)), integer=None, warm_start=self._warm
        )
        relaxed = solve_long_lp(lp, question.timeline, self._deadline)
        if relaxed.x is None or relaxed.multipliers is None:
            self.bounds += [np.r_[weights, np.inf, 1.0]] * (relaxed.bound == np.inf)
            return nothing, nothing
        multipliers = self._spread(relaxed, weights, self._rows[:0])
        self._add_bound(lp, relaxed.multipliers, multipliers)
        values = self._objectives @ relaxed.x + question.constants
        room = _ZOOM * weights[question.first] * abs(values[question.first])
        if known is not None:
            excess = whole.cost @ (known - relaxed.x)
            self.kept_the_known = excess <= room * (
                question.gap if self._choose(relaxed.x)[1].any() else _SAME
            )
            if self.kept_the_known:
                return known, nothing if self._choose(relaxed.x)[1].any() else multipliers
        x, is_both = self._choose(relaxed.x)
        if not is_both.any():
            return x, multipliers
        x, multipliers = self._held(whole, weights, x, is_both)
        if len(x) and whole.cost @ (x - relaxed.x) <= question.gap * room / 2:
            return x, multipliers
        return self._branched(
            whole, weights, x, is_both, question.gap * room / 2 / max(abs(relaxed.bound), room, _SAME)
        ) or (x, multipliers)

    def _with(self, whole: MatrixProblem, chosen: Mask) -> MatrixProblem:
        """With the rows of these binaries, after all others."""
        rows = np.append(self._plain_rows, self._rows[chosen[self._owners]])
        return replace(part(whole, rows, np.arange(len(whole.cost))), offset=whole.offset)

    def _spread(self, answer: MatrixAnswer, weights: Floats, further_rows: Ints) -> Floats:
        assert answer.multipliers is not None
        multipliers = np.zeros(len(self._question.problem.row_lower))
        multipliers[np.append(self._plain_rows, further_rows)] = answer.multipliers / _ZOOM
        multipliers[-self._count :] = np.maximum(multipliers[-self._count :], 0) + weights
        return multipliers

    def _add_bound(self, lp: MatrixProblem, own: Floats, multipliers: Floats) -> None:
        """The price of a limit on an objective moves into its weight, so that the bound serves any limits."""
        weights, is_kept = multipliers[-self._count :], self._plain_rows < len(multipliers) - self._count
        free = replace(
            part(lp, np.flatnonzero(is_kept), np.arange(len(lp.cost))),
            cost=_ZOOM * weights @ self._objectives,
            offset=_ZOOM * float(weights @ self._question.constants),
        )
        self.bounds.append(np.r_[weights, dual_bound(free, own[is_kept]) / _ZOOM, 0.0])

    def _choose(self, x: Floats) -> tuple[Floats, Mask]:
        """With each binary at the value that breaks its rows less. Also those that break them either way."""
        problem, x = self._question.problem, x.copy()
        x[self._binaries] = 0.0
        bodies = self._own_rows @ x + np.outer([0, 1], self._slopes)
        excesses = np.maximum(
            bodies - problem.row_upper[self._rows], problem.row_lower[self._rows] - bodies
        ).clip(min=0)
        broken = np.array([np.bincount(self._owners, own, len(self._binaries)) for own in excesses])
        x[self._binaries] = broken.argmin(axis=0)
        return x, broken.min(axis=0) > _MET

    def _held(self, whole: MatrixProblem, weights: Floats, x: Floats, chosen: Mask) -> tuple[Floats, Floats]:
        """Those that go both ways are held to the stronger, often at no cost. In the end all are held."""
        for done in range(SETTINGS.held_rounds + 1):
            chosen = chosen | (done == SETTINGS.held_rounds)
            lp, held = self._with(whole, chosen), self._binaries[chosen]
            lp.lower[held] = lp.upper[held] = x[held]
            warm = self._warm.widened(rows=lp.matrix.shape[0] - len(self._plain_rows))
            answer = solve_long_lp(
                replace(lp, integer=None, warm_start=warm), self._question.timeline, self._deadline
            )
            if answer.x is None or answer.multipliers is None:
                break
            sides, (x, is_both) = x[held], self._choose(answer.x)
            x[held] = sides
            if not (is_both & ~chosen).any():
                return x, self._spread(answer, weights, self._rows[chosen[self._owners]])
            chosen = chosen | is_both
        return np.zeros(0), np.zeros(0)

    def _branched(
        self, whole: MatrixProblem, weights: Floats, known: Floats, chosen: Mask, gap: float
    ) -> tuple[Floats, Floats] | None:
        """A MILP that has only some of the binaries is a relaxation. It gains more until it needs none."""
        best = None
        for _ in range(SETTINGS.direction_rounds):
            milp, integer = self._with(whole, chosen), np.zeros(len(whole.cost), dtype=bool)
            integer[self._binaries[chosen]] = True
            start = (np.arange(len(known)), known) if len(known) else None
            answer = solve_matrix(
                replace(milp, integer=integer, start=start),
                self._deadline.share(SETTINGS.milp_time_share),
                gap,
            )
            self.bounds += [np.r_[weights, answer.bound / _ZOOM, 1.0]] * (answer.bound > -np.inf)
            if answer.x is None:
                break
            x, is_both = self._choose(answer.x)
            found = self._held(whole, weights, x, chosen | is_both)
            if len(found[0]) and (not len(known) or whole.cost @ found[0] < whole.cost @ known):
                best, known = found, found[0]
            is_close = len(known) and whole.cost @ known + whole.offset - answer.bound <= 2 * gap * abs(
                answer.bound
            )
            if is_close or not (is_both & ~chosen).any():
                break
            chosen = chosen | is_both
        return best
