"""A long MILP: a schedule from a rolling window, and a bound from windows whose links are priced.

Both start from the LP of the whole horizon. Its multipliers tell a window what the others would pay for the
state in which it leaves them. With those prices the bound is at least that of the LP.
"""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridfront._arrays import Floats, Ints, Mask
from gridfront._effort import EFFORT
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.exact.backends.conditioning import solve_conditioned
from gridfront.solvers.exact.backends.highs import solve_highs
from gridfront.solvers.exact.bounds.outer import OuterApproximation
from gridfront.solvers.exact.bounds.relaxed import Source, Subproblem, SubproblemMemory
from gridfront.solvers.exact.compile.lifting import Lifting
from gridfront.solvers.exact.compile.matrix_problem import MatrixProblem, WarmStart
from gridfront.solvers.exact.compile.open_ranges import allowed_multipliers, dual_bound
from gridfront.solvers.exact.minimiser import THOROUGH, Minimiser
from gridfront.solvers.windows.jobs import Answer, Jobs
from gridfront.solvers.windows.timeline import Timeline, dated_by_rows, part

_TOLERANCE = 1e-6


class RollingHorizon:
    """A window has `length` periods, and sees `look_ahead` more with their integers relaxed."""

    def __init__(
        self, minimiser: Minimiser[Any], period_of: Ints, jobs: Jobs, length: float, look_ahead: int
    ) -> None:
        self._minimiser, self._period_of, self._jobs = minimiser, period_of, jobs
        self._length, self._look_ahead = length, look_ahead
        self._done: SubproblemMemory[tuple[int, bool]] = SubproblemMemory()
        self._latest: SubproblemMemory[_LongMilp] = SubproblemMemory()

    def solve(self, subproblem: Subproblem, rounds: int) -> None:
        """A step of the minimiser. Only a proof gets the windows' bound, and more effort lengthens them."""
        minimiser = self._minimiser
        effort, is_bounded = self._done.recall(subproblem) or (0, False)
        is_rolled, is_proof = effort == minimiser.effort, rounds >= THOROUGH
        if is_rolled and (is_bounded or not is_proof):
            return
        if (milp := self._latest.recall(subproblem)) is None:
            milp, self._latest = (
                _LongMilp(minimiser, subproblem, self._period_of, self._jobs),
                SubproblemMemory(),
            )
            if not milp.relax():
                return
            self._latest.remember(subproblem, milp)
        length = self._length * np.sqrt(minimiser.effort)
        if not milp.has_schedule and not is_rolled and not minimiser.is_settled(subproblem):
            milp.roll(milp.timeline.windows(length), self._look_ahead)
        for factor in EFFORT.windows.improved_lengths if is_proof and milp.has_schedule else ():
            if not minimiser.is_settled(subproblem):
                milp.improve(milp.timeline.windows(factor * length))
        if is_proof and not minimiser.is_settled(subproblem):
            milp.bound(milp.timeline.windows(EFFORT.windows.bounded_length * length))
            minimiser.is_cut_short = True
        self._done.remember(subproblem, (minimiser.effort, is_proof))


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
    answer = solve_conditioned(solve_highs, problem, deadline)
    return Answer(np.zeros(0) if answer.x is None else answer.x, bounds=np.array([answer.bound]))


def _search_window(problem: MatrixProblem, deadline: Deadline) -> Answer:
    """Only the items that its LP leaves undecided, or decides otherwise than the start, are free at first.

    An item is a set of integers that have equations to themselves, such as the statuses of one unit.
    """
    assert problem.integer is not None
    relaxed = solve_highs(replace(problem, integer=None), deadline)
    if (x := relaxed.x) is None:
        return Answer(bounds=np.array([relaxed.bound]))
    terms = abs(problem.matrix)
    terms = terms[(terms @ ~problem.integer == 0) & (problem.row_lower == problem.row_upper)]
    _, item = connected_components(terms.T @ terms, directed=False)
    known = x.round() if problem.start is None else problem.start[1]
    is_undecided = np.bincount(item, problem.integer & (np.abs(x - known) > 1e-6)) > 0
    lower, upper = np.where(problem.integer & ~is_undecided[item], x.round(), [problem.lower, problem.upper])
    near = _solve_window(replace(problem, lower=lower, upper=upper), deadline)
    return near if len(near.x) else _solve_window(problem, deadline)


class _LongMilp:
    """One subproblem, with tangents in place of its curves. Lazy rows join it as its solutions break them."""

    def __init__(
        self, minimiser: Minimiser[Any], subproblem: Subproblem, period_of: Ints, jobs: Jobs
    ) -> None:
        self._minimiser, self._subproblem, self._jobs = minimiser, subproblem, jobs
        program, centre = minimiser.program, minimiser.nearest_variables(subproblem)
        self._outer: OuterApproximation = minimiser.approximation(
            Lifting(program.smoothed), subproblem, centre
        )
        self._problem, self._variables, self._known_rows = (
            self._outer.problem(),
            len(centre),
            program.objective_rows.start,
        )
        matrix, is_local = self._problem.matrix, np.ones(self._problem.matrix.shape[0], dtype=bool)
        is_local[self._outer.epsilon_rows] = False
        self.timeline = Timeline(dated_by_rows(period_of, matrix, is_local))
        self._first, self._last = self.timeline.spans(matrix)
        self._x = self._relaxed_x = self._multipliers = np.zeros(0)
        self.has_schedule, self._passes = False, 0

    def relax(self) -> bool:
        """Whether the LP has a solution."""
        warm = WarmStart()
        while True:
            self._jobs.progress("relax", 0.0)
            self._minimiser.solves += 1
            lp = replace(self._problem, integer=None, warm_start=warm)
            answer = self._jobs.run(_solve_lp, lp, self._minimiser.deadline)
            if not len(answer.x):
                if answer.bounds[0] == np.inf:
                    self._minimiser.archive.add_bound(self._outer.bound(np.inf))
                return False
            self._x, self._relaxed_x = answer.x.copy(), answer.x
            self._multipliers = allowed_multipliers(answer.multipliers, lp.row_lower, lp.row_upper)
            self._minimiser.archive.add_bound(self._outer.bound(answer.bounds[0], self._multipliers))
            if not (added := self._grow(None)):
                return True
            warm = WarmStart(answer.rows, answer.columns).widened(rows=added)

    def _grow(self, changed: Ints | None) -> int:
        """How many rows the lazy model has gained."""
        self._minimiser.grow(
            self._x[: self._variables], None if changed is None else changed[changed < self._variables]
        )
        program = self._minimiser.program
        rows, self._known_rows = (
            slice(self._known_rows, program.objective_rows.start),
            program.objective_rows.start,
        )
        if count := rows.stop - rows.start:
            matrix = sparse.csr_array(program.linear[rows])
            matrix.resize(count, len(self._x))
            self._problem = self._problem.with_rows(matrix, program.row_lower[rows], program.row_upper[rows])
            self._first, self._last = map(np.append, (self._first, self._last), self.timeline.spans(matrix))
            self._multipliers = np.pad(self._multipliers, (0, count))
        return count

    def roll(self, windows: list[range], look_ahead: int) -> None:
        """A window with no solution is tried without its held rows, then together with the one before."""
        minimiser, deadline, windows = (
            self._minimiser,
            self._minimiser.deadline.share(EFFORT.time.rolling),
            list(windows),
        )
        self._x, k, holds = self._relaxed_x.copy(), 0, True
        self._grow(None)
        while k < len(windows):
            self._jobs.progress("windows", windows[k].start / self.timeline.periods)
            seen = range(windows[k].start, min(windows[k].stop + look_ahead, self.timeline.periods))
            columns, problem = self._window(windows[k], seen, holds=holds)
            answer = self._solve(
                replace(problem, absolute_gap=self._gap(len(windows))), deadline.share(1 / (len(windows) - k))
            )
            if len(answer.x):
                self._x[columns] = answer.x
                k, holds = (k, holds) if self._grow(columns) else (k + 1, True)
            elif minimiser.deadline.passed or not (holds or k):
                return
            elif holds:
                holds = False
            else:
                windows[k - 1 : k + 1], k, holds = [range(windows[k - 1].start, windows[k].stop)], k - 1, True
        self.has_schedule = True
        self._dispatch()

    def _dispatch(self) -> None:
        self._jobs.progress("dispatch", 0.0)
        if not self._minimiser.polish(self._subproblem, x := self._x[: self._variables].copy()):
            self._minimiser.offer(Source(x))

    def improve(self, windows: list[range]) -> None:
        """Each window is searched between its fixed neighbours. Every other pass shifts them by half."""
        self._passes += 1
        edges = [0, *(own.stop - self._passes % 2 * len(own) // 2 for own in windows), self.timeline.periods]
        spans, deadline = (
            [range(*ends) for ends in pairwise(edges) if ends[0] < ends[1]],
            self._minimiser.deadline.share(EFFORT.time.rolling),
        )
        for apart in spans[::2], spans[1::2]:
            for _ in range(EFFORT.windows.improvement_tries):
                posed = [self._between_neighbours(span) for span in apart]
                questions = [replace(problem, absolute_gap=self._gap(len(spans))) for _, problem in posed]
                answers = dict(self._jobs.map("improve", _search_window, questions, deadline, 2 / len(spans)))
                self._minimiser.solves += len(answers)
                apart = [apart[k] for k in sorted(answers) if not self._adopt(posed[k][0], answers[k].x)]
        self._dispatch()

    def _between_neighbours(self, window: range) -> tuple[Ints, MatrixProblem]:
        is_free = self._free_columns(window, self.timeline.periods)
        columns, rows = np.flatnonzero(is_free), np.flatnonzero(abs(self._problem.matrix) @ is_free)
        own = part(self._problem, rows, columns, self._x * ~is_free)
        return columns, replace(own, nodes=self._nodes, start=(np.arange(len(columns)), self._x[columns]))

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

    def _solve(self, window: MatrixProblem, deadline: Deadline) -> Answer:
        """If its share of the time gives no solution, it goes on to the first."""
        self._minimiser.solves += 1
        answer = self._jobs.run(_search_window, window, deadline)
        if len(answer.x) or answer.bounds[0] == np.inf:
            return answer
        patient = replace(window, nodes=2**31 - 1, absolute_gap=1e19)
        return self._jobs.run(_solve_window, patient, self._minimiser.deadline)

    def _gap(self, count: int) -> float:
        """That of one of so many windows. The LP tells how much the whole is worth."""
        share = max(EFFORT.windows.gap_share * self._minimiser.gap, EFFORT.windows.least_gap) / np.sqrt(
            self._minimiser.effort
        )
        return share * abs(float(self._problem.cost @ self._relaxed_x) + self._problem.offset) / count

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
        return columns, replace(own, cost=cost, integer=integer, nodes=self._nodes)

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

    @property
    def _nodes(self) -> int:
        return EFFORT.windows.nodes * self._minimiser.effort

    def bound(self, windows: list[range]) -> None:
        """The Lagrangian bound with the rows between windows relaxed. An unsolved one counts as its LP."""
        problem, home = (
            self._problem,
            np.searchsorted([window.stop for window in windows], [self._first, self._last], "right"),
        )
        prices = self._multipliers * (home[0] != home[1])
        prices[self._outer.epsilon_rows] = self._multipliers[self._outer.epsilon_rows]
        is_inside = home[0] == home[1]
        is_inside[self._outer.epsilon_rows] = False
        priced, questions, least = replace(problem, cost=problem.cost + prices @ problem.matrix), [], []
        for k, window in enumerate(windows):
            rows, columns = np.flatnonzero(is_inside & (home[0] == k)), self.timeline.columns_in(window)
            own = replace(
                part(priced, rows, columns),
                nodes=self._nodes,
                absolute_gap=self._gap(len(windows)) / EFFORT.windows.bounded_length,
                start=(np.arange(len(columns)), self._x[columns]),
            )
            questions.append(own)
            least.append(dual_bound(own, self._multipliers[rows]))
        for k, answer in self._jobs.map(
            "bounds", _solve_window, questions, self._minimiser.deadline, 1 / len(windows)
        ):
            self._minimiser.solves += 1
            least[k] = max(least[k], answer.bounds[0])
        sides = np.where(prices > 0, problem.row_upper, np.where(prices < 0, problem.row_lower, 0.0))
        self._minimiser.archive.add_bound(
            self._outer.bound(problem.offset + sum(least) - prices @ sides, prices)
        )
