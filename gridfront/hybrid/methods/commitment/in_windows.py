"""A long MILP, decided window by window while the rest of the horizon stays as it is."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront.hybrid.methods.commitment.mixed_integer import undecided
from gridfront.hybrid.methods.commitment.settings import SETTINGS
from gridfront.solvers.backends.highs import solve_highs
from gridfront.solvers.backends.jobs import Answer, Jobs
from gridfront.solvers.backends.matrix_solver import solve_matrix
from gridfront.solvers.bounds.priced_windows import PricedWindows
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.program.matrix_problem import MatrixAnswer, MatrixProblem, MilpSolver
from gridfront.solvers.program.open_ranges import allowed_multipliers
from gridfront.solvers.program.timeline import Timeline, dated_by_rows, part

_NONE = np.zeros(0, np.int64)
_NOTHING = MatrixAnswer(None, -np.inf)


@dataclass(frozen=True, eq=False)
class Windows:
    """`period_of` is of the program's variables. Of the `choices`, only the statuses are kept whole."""

    period_of: Ints
    choices: Ints

    def round(self, effort: int, problem: MatrixProblem, deadline: Deadline, gap: float) -> MatrixAnswer:
        """Relax and fix, from a start that is the LP's solution.

        A row that spans many windows may leave each only what the LP gave it, which is too little for whole
        statuses. Such rows first get prices, and the last dispatch then keeps them.
        """
        assert problem.start is not None
        horizon = _Horizon(self, problem, problem.start[1], gap)
        if priced := _with_long_rows_priced(problem, horizon.timeline, horizon.x, self.choices, deadline):
            free = _Horizon(self, priced, horizon.x, gap)
            is_decided = self._decide_all(free, effort, deadline)
            if is_decided and (x := _dispatched(problem, self.choices[0], free.x, deadline).x) is not None:
                return MatrixAnswer(x, -np.inf)
        return horizon.dispatched(deadline) if self._decide_all(horizon, effort, deadline) else _NOTHING

    def _decide_all(self, horizon: "_Horizon", effort: int, deadline: Deadline) -> bool:
        """A window that fails, or that alone loses the whole gap, is decided again with those before it."""
        margin = SETTINGS.margin_periods
        for window in horizon.timeline.windows(SETTINGS.window_periods):
            is_decided = horizon.decide(window, margin, effort, deadline, self._settled(window, horizon.x))
            for reach in SETTINGS.retried_periods:
                if is_decided and (horizon.last_loss <= horizon.gap or reach > SETTINGS.retried_periods[0]):
                    break
                longer = range(window.start - reach, window.stop)
                is_decided |= horizon.decide(longer, margin + reach, SETTINGS.window_nodes, deadline)
            if not is_decided:
                return False
        return True

    def _settled(self, window: range, relaxed: Floats) -> Ints:
        """Of a large fleet, the statuses that are far from any which the LP leaves in doubt."""
        if self.choices[0, window].size <= SETTINGS.few_statuses:
            return _NONE
        return self.choices[0, window][~undecided(relaxed[self.choices])[window]]

    def improve(self, effort: int, problem: MatrixProblem, deadline: Deadline, gap: float) -> MatrixAnswer:
        """Fix and optimise, from a start that has the choices. More effort lengthens the windows."""
        assert problem.start is not None
        x = np.zeros(len(problem.cost))
        x[problem.start[0]] = problem.start[1]
        start = _dispatched(problem, self.choices[0], x, deadline).x
        if start is None:
            return _NOTHING
        horizon = _Horizon(self, problem, start, gap)
        length = round(SETTINGS.improved_periods * effort**0.25)
        for first in range(-length // 2, horizon.timeline.periods, length):
            window = range(first, first + length)
            horizon.decide(window, SETTINGS.margin_periods, SETTINGS.window_nodes, deadline, is_whole=True)
        return horizon.dispatched(deadline)

    def bound(self, effort: int, problem: MatrixProblem, deadline: Deadline, gap: float) -> MatrixAnswer:
        """More effort gives each window more periods and more nodes."""
        relaxed = solve_highs(replace(problem, integer=None, start=None), deadline)
        if relaxed.x is None or relaxed.multipliers is None:
            return _NOTHING
        horizon = _Horizon(self, problem, relaxed.x, gap)
        windows = horizon.timeline.windows(SETTINGS.bounded_periods * effort**0.25)
        multipliers = allowed_multipliers(relaxed.multipliers, problem.row_lower, problem.row_upper)
        priced = PricedWindows(
            replace(problem, integer=horizon.is_choice), horizon.timeline, windows, multipliers
        )
        window_gap = horizon.gap / len(windows)
        parts = [
            replace(window, nodes=effort, absolute_gap=window_gap, role="proof") for window in priced.parts
        ]
        bounds = (solve_matrix(window, deadline).bound for window in parts if not deadline.passed)
        return MatrixAnswer(None, priced.bound(enumerate(bounds)))

    def solver(self, work: Literal["round", "improve", "bound"], effort: int, jobs: Jobs) -> MilpSolver:
        """One of the three, whose answers go into the checkpoints."""

        def solve(problem: MatrixProblem, deadline: Deadline, gap: float) -> MatrixAnswer:
            answer = jobs.run(_in_windows, (self, work, min(effort, 2**30), problem, gap), deadline)
            return MatrixAnswer(
                answer.x if len(answer.x) else None, float(answer.bounds[0]), is_cut_short=True
            )

        return solve


def _in_windows(question: tuple[Windows, str, int, MatrixProblem, float], deadline: Deadline) -> Answer:
    windows, work, effort, problem, gap = question
    answer: MatrixAnswer = getattr(windows, work)(effort, problem, deadline, gap)
    return Answer(np.zeros(0) if answer.x is None else answer.x, bounds=np.array([answer.bound]))


class _Horizon:
    """`gap` is what all windows together may leave open, in the units of the cost."""

    def __init__(self, windows: Windows, problem: MatrixProblem, x: Floats, gap: float) -> None:
        self._problem = problem
        self._statuses = windows.choices[0]
        self.x = x.copy()
        self._terms = abs(problem.matrix)
        self.is_choice = np.isin(np.arange(len(x)), self._statuses)
        is_local = np.ones(problem.matrix.shape[0], dtype=bool)
        self.timeline = Timeline(dated_by_rows(windows.period_of, problem.matrix, is_local))
        self.gap = gap * abs(float(problem.cost @ x) + problem.offset)
        self.last_loss = 0.0

    def decide(
        self,
        window: range,
        margin: int,
        nodes: int,
        deadline: Deadline,
        held: Ints = _NONE,
        *,
        is_whole: bool = False,
    ) -> bool:
        """In the margins the levels may follow, and so may later choices unless all are whole already."""
        is_inside = self._within(window.start, window.stop)
        is_free = is_inside | (self._within(window.start - margin, window.stop + margin) & ~self.is_choice)
        is_free |= self._within(window.stop, window.stop + margin) & (not is_whole)
        is_free[held] = False
        self.x[held] = self.x[held].round()
        columns = np.flatnonzero(is_free)
        posed = replace(
            part(self._problem, np.flatnonzero(self._terms @ is_free), columns, self.x * ~is_free),
            integer=(self.is_choice & is_inside)[columns],
            start=(np.arange(len(columns)), self.x[columns]) if is_whole else None,
            nodes=nodes,
            absolute_gap=self.gap * len(window) / self.timeline.periods,
            role="search",
        )
        found = None if deadline.passed else solve_matrix(posed, deadline).x
        if found is not None:
            self.last_loss = float(posed.cost @ (found - self.x[columns]))
            self.x[columns] = found
        return found is not None

    def dispatched(self, deadline: Deadline) -> MatrixAnswer:
        x = _dispatched(self._problem, self._statuses, self.x, deadline).x
        return MatrixAnswer(self.x if x is None else x, -np.inf)

    def _within(self, first: int, end: int) -> Mask:
        return (self.timeline.period_of >= first) & (self.timeline.period_of < end)


def _with_long_rows_priced(
    problem: MatrixProblem, timeline: Timeline, x: Floats, choices: Ints, deadline: Deadline
) -> MatrixProblem | None:
    """By the multipliers of its LP, whose solution is x. None if it has no long row."""
    first, last = timeline.spans(problem.matrix)
    is_long = last - first >= SETTINGS.window_periods + SETTINGS.margin_periods
    is_long &= (problem.row_lower != problem.row_upper) & np.isfinite(
        [problem.row_lower, problem.row_upper]
    ).any(axis=0)
    # A dispatch cannot mend a row of whole numbers alone, such as a minimum time.
    is_long &= abs(problem.matrix) @ ~np.isin(np.arange(len(x)), choices) > 0
    if not is_long.any():
        return None
    body, prices = problem.matrix @ x, np.zeros(len(is_long))
    if np.any(is_long & (np.isclose(body, problem.row_lower) | np.isclose(body, problem.row_upper))):
        multipliers = solve_highs(replace(problem, integer=None, start=None), deadline).multipliers
        prices = prices if multipliers is None else multipliers * is_long
    return replace(
        problem,
        cost=problem.cost + problem.matrix.T @ prices,
        offset=problem.offset - float(prices @ body),
        row_lower=np.where(is_long, -np.inf, problem.row_lower),
        row_upper=np.where(is_long, np.inf, problem.row_upper),
    )


def _dispatched(problem: MatrixProblem, statuses: Ints, x: Floats, deadline: Deadline) -> MatrixAnswer:
    lower = problem.lower.copy()
    upper = problem.upper.copy()
    lower[statuses] = upper[statuses] = x[statuses].round()
    return solve_highs(replace(problem, lower=lower, upper=upper, integer=None, start=None), deadline)
