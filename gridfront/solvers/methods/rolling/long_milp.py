"""One subproblem of a long MILP.

Its windows start from the LP of the whole horizon. The multipliers of that tell a window what the others
would pay for the state in which it leaves them. With those prices the bound is at least that of the LP.
"""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Ints, Mask
from gridfront.solvers.backends.highs import solve_highs
from gridfront.solvers.backends.jobs import Answer
from gridfront.solvers.backends.matrix_solver import solve_matrix
from gridfront.solvers.bounds.priced_windows import PricedWindows
from gridfront.solvers.bounds.source import Source
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.driver.local import LocalSolver
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.subproblem import Subproblem
from gridfront.solvers.methods.rolling.settings import SETTINGS
from gridfront.solvers.program.lifting import Lifting
from gridfront.solvers.program.matrix_problem import MatrixProblem, WarmStart
from gridfront.solvers.program.neighbourhoods import around, differ, tied_together, with_their_groups
from gridfront.solvers.program.open_ranges import allowed_multipliers, dual_bound
from gridfront.solvers.program.timeline import Timeline, dated_by_rows, part

_TOLERANCE = 1e-6


def _solve_lp(lp: MatrixProblem, deadline: Deadline) -> Answer:
    """Minimum times reach so far that the bases of windows would be no better a start than none."""
    warm = replace(lp.warm_start or WarmStart())
    answer = solve_highs(replace(lp, warm_start=warm), deadline)
    if answer.x is None or answer.multipliers is None:
        return Answer(bounds=np.array([answer.bound]))
    return Answer(
        answer.x,
        answer.multipliers,
        np.array([dual_bound(lp, answer.multipliers)]),
        warm.rows,
        warm.columns,
    )


def _solve_window(problem: MatrixProblem, deadline: Deadline) -> Answer:
    answer = solve_matrix(problem, deadline)
    return Answer(np.zeros(0) if answer.x is None else answer.x, bounds=np.array([answer.bound]))


def _search_window(problem: MatrixProblem, deadline: Deadline) -> Answer:
    """Only the units that its LP leaves undecided, or decides otherwise than the start, are free at first."""
    assert problem.integer is not None
    relaxed = solve_highs(replace(problem, integer=None), deadline)
    if (x := relaxed.x) is None:
        return Answer(bounds=np.array([relaxed.bound]))
    known = x.round() if problem.start is None else problem.start[1]
    in_doubt = with_their_groups(problem.integer & differ(x, known), tied_together(problem, problem.integer))
    neighbourhood = around(np.arange(len(x)), x.round(), in_doubt | ~problem.integer, problem.nodes)
    near = _solve_window(neighbourhood.of(problem), deadline)
    return near if len(near.x) else _solve_window(problem, deadline)


class LongMilp:
    """It has tangents in place of its curves. Further rows join it as its solutions break them."""

    def __init__(self, record: Record[Any], subproblem: Subproblem) -> None:
        self._record = record
        self._subproblem = subproblem
        self._jobs = record.problem.jobs
        self._x = self._relaxed_x = self._multipliers = np.zeros(0)
        self._passes = 0
        self.has_schedule = False
        self._state()

    def _state(self) -> None:
        program = self._record.problem.program
        centre = self._record.nearest_variables(self._subproblem)
        self._outer = self._record.approximation(Lifting(program.smoothed), self._subproblem, centre)
        self._problem = self._outer.problem()
        self._variables = len(centre)
        self._known_rows = program.objective_rows.start
        self._curved_rows = program.nonlinear_rows.sum()
        matrix = self._problem.matrix
        is_local = np.ones(matrix.shape[0], dtype=bool)
        is_local[self._outer.epsilon_rows] = False
        self.timeline = Timeline(
            dated_by_rows(self._record.problem.structure.columns.period, matrix, is_local)
        )
        self._first, self._last = self.timeline.spans(matrix)

    def relax(self, deadline: Deadline) -> bool:
        """Whether the LP has a solution."""
        warm = WarmStart()
        while True:
            self._jobs.progress("relax", 0.0)
            self._record.solves += 1
            lp = replace(self._problem, integer=None, warm_start=warm)
            answer = self._jobs.run(_solve_lp, lp, deadline)
            if not len(answer.x):
                if answer.bounds[0] == np.inf:
                    self._record.prove(self._outer.bound(np.inf))
                return False
            self._x = answer.x.copy()
            self._relaxed_x = answer.x
            self._multipliers = allowed_multipliers(answer.multipliers, lp.row_lower, lp.row_upper)
            self._record.prove(self._outer.bound(answer.bounds[0], self._multipliers))
            added = self._grow(None)
            if self._record.problem.program.nonlinear_rows.sum() > self._curved_rows:
                self._state()
                warm = WarmStart()
            elif added:
                warm = WarmStart(answer.rows, answer.columns).widened(rows=added)
            else:
                return True

    def _grow(self, changed: Ints | None) -> int:
        """How many linear rows the program has gained."""
        changed = None if changed is None else changed[changed < self._variables]
        self._record.problem.grow(self._x[: self._variables], changed)
        program = self._record.problem.program
        rows = np.arange(self._known_rows, program.objective_rows.start)
        rows = rows[~program.nonlinear_rows[rows]]
        self._known_rows = program.objective_rows.start
        if count := len(rows):
            matrix = sparse.csr_array(program.linear[rows])
            matrix.resize(count, len(self._x))
            limits = (np.array([program.row_lower, program.row_upper]) - program.constant)[:, rows]
            self._problem = self._problem.with_rows(matrix, *limits)
            self._first, self._last = map(np.append, (self._first, self._last), self.timeline.spans(matrix))
            self._multipliers = np.pad(self._multipliers, (0, count))
        return count

    def roll(self, windows: list[range], look_ahead: int, budget: Budget) -> None:
        """A window with no solution is tried without its held rows, then together with the one before."""
        deadline = budget.deadline.share(SETTINGS.time_share)
        windows = list(windows)
        self._x = self._relaxed_x.copy()
        k = 0
        holds = True
        self._grow(None)
        while k < len(windows):
            self._jobs.progress("windows", windows[k].start / self.timeline.periods)
            seen = range(windows[k].start, min(windows[k].stop + look_ahead, self.timeline.periods))
            columns, problem = self._window(windows[k], seen, holds=holds)
            problem = self._budgeted(problem, len(windows), budget)
            answer = self._solve(problem, deadline.share(1 / (len(windows) - k)), budget.deadline)
            if len(answer.x):
                self._x[columns] = answer.x
                k, holds = (k, holds) if self._grow(columns) else (k + 1, True)
            elif budget.is_spent or not (holds or k):
                return
            elif holds:
                holds = False
            else:
                windows[k - 1 : k + 1], k, holds = [range(windows[k - 1].start, windows[k].stop)], k - 1, True
        self.has_schedule = True
        self._dispatch(budget.deadline)

    def _dispatch(self, deadline: Deadline) -> None:
        self._jobs.progress("dispatch", 0.0)
        x = self._x[: self._variables].copy()
        if not LocalSolver(self._record, deadline).polish(self._subproblem, x):
            self._record.offer(Source(x))

    def improve(self, windows: list[range], budget: Budget) -> None:
        """Each window is searched between its fixed neighbours. Every other pass shifts them by half."""
        self._passes += 1
        ends = [window.stop - self._passes % 2 * len(window) // 2 for window in windows]
        spans = [range(*pair) for pair in pairwise([0, *ends, self.timeline.periods]) if pair[0] < pair[1]]
        deadline = budget.deadline.share(SETTINGS.time_share)
        for apart in spans[::2], spans[1::2]:
            for _ in range(SETTINGS.improvement_tries):
                posed = [self._between_neighbours(span) for span in apart]
                questions = [self._budgeted(problem, len(spans), budget) for _, problem in posed]
                answers = dict(self._jobs.map("improve", _search_window, questions, deadline, 2 / len(spans)))
                self._record.solves += len(answers)
                apart = [apart[k] for k in sorted(answers) if not self._adopt(posed[k][0], answers[k].x)]
        self._dispatch(budget.deadline)

    def _between_neighbours(self, window: range) -> tuple[Ints, MatrixProblem]:
        is_free = self._free_columns(window, self.timeline.periods)
        columns, rows = np.flatnonzero(is_free), np.flatnonzero(abs(self._problem.matrix) @ is_free)
        own = part(self._problem, rows, columns, self._x * ~is_free)
        return columns, replace(own, start=(np.arange(len(columns)), self._x[columns]))

    def _adopt(self, columns: Ints, values: Floats) -> bool:
        """False if they break a lazy row, or one that they share with a window solved at the same time."""
        before = self._x.copy()
        if not len(values) or self._problem.cost[columns] @ (values - before[columns]) >= 0:
            return True
        self._x[columns] = values
        self._grow(columns)
        if np.all(self._excesses(self._x) <= self._excesses(before) + _TOLERANCE):
            return True
        self._x = before
        self._grow(columns)
        return False

    def _excesses(self, x: Floats) -> Floats:
        bodies = self._problem.matrix @ x
        return np.maximum(bodies - self._problem.row_upper, self._problem.row_lower - bodies).clip(min=0)

    def _solve(self, window: MatrixProblem, deadline: Deadline, last: Deadline) -> Answer:
        """If its share of the time gives no solution, it goes on to the first."""
        self._record.solves += 1
        answer = self._jobs.run(_search_window, window, deadline)
        if len(answer.x) or answer.bounds[0] == np.inf:
            return answer
        patient = replace(window, nodes=2**31 - 1, absolute_gap=1e19)
        return self._jobs.run(_solve_window, patient, last)

    def _budgeted(self, window: MatrixProblem, count: float, budget: Budget) -> MatrixProblem:
        """With the nodes and the gap of one of so many windows. The LP tells how much the whole is worth."""
        share = max(SETTINGS.gap_share * self._record.gap, SETTINGS.least_gap) / np.sqrt(budget.effort)
        worth = abs(float(self._problem.cost @ self._relaxed_x) + self._problem.offset)
        return replace(window, nodes=SETTINGS.nodes * budget.effort, absolute_gap=share * worth / count)

    def _window(self, window: range, seen: range, *, holds: bool) -> tuple[Ints, MatrixProblem]:
        """Rows that reach into the future are priced. With `holds`, an epsilon and the equations that have no
        integer count on the future as it stands, so that each store ends at a level that is known to do.
        """
        problem, is_free = self._problem, self._free_columns(seen, seen.stop)
        columns, rows = np.flatnonzero(is_free), np.flatnonzero(abs(problem.matrix) @ is_free)
        touched = problem.matrix[rows]
        is_equation = (problem.row_lower == problem.row_upper)[rows] & (abs(touched) @ self._integer == 0)
        is_held = holds & (is_equation | np.isin(rows, self._outer.epsilon_rows))
        is_priced = (self._last[rows] >= seen.stop) & ~is_held
        own = part(problem, rows[~is_priced], columns, self._x * ~is_free)
        cost = own.cost + (self._multipliers[rows] * is_priced @ touched)[columns]
        integer = self._integer[columns] & (self.timeline.period_of[columns] < window.stop)
        return columns, replace(own, cost=cost, integer=integer)

    def _free_columns(self, seen: range, end: int) -> Mask:
        """Also the continuous ones before the `end` that share a row with these, and so follow them."""
        period_of, terms = self.timeline.period_of, abs(self._problem.matrix)
        is_seen = (period_of >= seen.start) & (period_of < seen.stop)
        is_shared = terms @ is_seen > 0
        is_shared[self._outer.epsilon_rows] = False
        return is_seen | ((is_shared @ terms > 0) & (period_of < end) & ~self._integer)

    @property
    def _integer(self) -> Mask:
        assert self._problem.integer is not None
        return self._problem.integer

    def bound(self, windows: list[range], budget: Budget) -> None:
        priced = PricedWindows(
            self._problem, self.timeline, windows, self._multipliers, self._outer.epsilon_rows
        )
        count = len(windows) * SETTINGS.bounded_length
        questions = [
            self._budgeted(replace(window, start=(np.arange(len(columns)), self._x[columns])), count, budget)
            for window, columns in zip(priced.parts, priced.columns, strict=True)
        ]
        answers = dict(self._jobs.map("bounds", _solve_window, questions, budget.deadline, 1 / len(windows)))
        self._record.solves += len(answers)
        bound = priced.bound((k, answer.bounds[0]) for k, answer in answers.items())
        self._record.prove(self._outer.bound(bound, priced.prices))
