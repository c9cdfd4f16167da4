"""One unit, as its rows state it. Each figure is what they imply in some state, such as after a start."""

from functools import cached_property

import numpy as np

from gridfront._arrays import Floats, Mask
from gridfront._roles import Role
from gridfront.solvers.program.dispatch.inequalities import Inequality, MemberRows, by_column, implied_range
from gridfront.solvers.program.dispatch.records import UNKNOWN

_State = dict[int, float]


class UnitRows:
    """`on`, `start` and `stop` are empty for a unit that runs throughout."""

    def __init__(self, member: MemberRows) -> None:
        self._member = member
        self._program = member.program
        self.output = member.columns(Role.OUTPUT)
        self.on = member.columns(Role.STATUS)
        self.start = member.columns(Role.START)
        self.stop = member.columns(Role.STOP)
        self.restarts = member.columns(Role.RESTART)
        self._periods = range(len(self.output))

    @cached_property
    def segments(self) -> dict[int, dict[int, float]]:
        """Each that is all of the output above the minimum, as output - minimum × status."""
        is_segment = set(self._member.columns(Role.SEGMENT))
        found = {}
        for row in self._member.rows(Role.OUTPUT_SUM):
            segments = is_segment & row.terms.keys()
            if len(segments) == 1 and row.limit == 0 and row.terms[segment := segments.pop()] == -1:
                found[segment] = {j: c for j, c in row.terms.items() if j != segment}
        return found

    @cached_property
    def may_run(self) -> Mask:
        return self._program.upper[self.on] > 0 if self.on else np.ones(len(self.output), dtype=bool)

    @cached_property
    def may_rest(self) -> Mask:
        return self._program.lower[self.on] == 0 if self.on else np.zeros(len(self.output), dtype=bool)

    @cached_property
    def limits(self) -> Floats:
        """The lower ones and the upper ones, by period. In a period in which it cannot run, any will do."""
        limits = np.array([self._range(t, self._running(t)) for t in self._periods]).T
        usable = self.may_run & (limits[0] <= limits[1])
        return np.where(usable, limits, limits[:, usable.argmax(), None])

    @property
    def ramps(self) -> Floats:
        """The most that it can rise into each period, and fall, while it stays on."""
        ramps = np.full((2, len(self.output)), np.inf)
        for t in self._periods[1:]:
            now = self.output[t]
            before = self.output[t - 1]
            for row in self._rows_of[now]:
                steady = row.given(self._steady(t))
                if steady.terms.keys() == {now, before} and steady.terms[now] == -steady.terms[before]:
                    side = int(steady.terms[now] < 0)
                    ramps[side, t] = min(ramps[side, t], steady.limit / abs(steady.terms[now]))
        # The first period has its ramps in its limits. The same figures there keep the arrays even.
        ramps[:, 0] = ramps[:, min(1, len(self.output) - 1)]
        return ramps

    @property
    def zones(self) -> list[tuple[float, float]]:
        """Those that it has in every period in which it can move."""
        rows_of = by_column(self._member.rows(Role.ZONE))
        period_of = {column: t for t, column in enumerate(self.output)}
        by_period: list[set[tuple[float, float]]] = [set() for _ in self._periods]
        for side in self._member.columns(Role.SIDE):
            rows = rows_of[side]
            t = next(period_of[column] for column in rows[0].terms if column in period_of)
            below, above = (
                implied_range(self.output[t], (row.given(state) for row in rows), self._program)
                for state in (self._running(t) | {side: 0.0}, self._running(t) | {side: 1.0})
            )
            by_period[t].add((below[1], above[0]))
        can_move = self.may_run & (self.limits[0] < self.limits[1])
        counted = [zones for zones, moves in zip(by_period, can_move, strict=True) if moves]
        return sorted(set.intersection(*counted)) if counted else []

    @property
    def first_upper(self) -> float:
        starts = [(t, self.start[t]) for t in self._periods if self.on]
        return self._highest_with(starts)

    @property
    def last_upper(self) -> float:
        stops = [(t - 1, self.stop[t]) for t in self._periods[1:] if self.on]
        return self._highest_with(stops)

    @property
    def min_up(self) -> int:
        return self._most_in_a_row(Role.MIN_UP, self.start)

    @property
    def min_down(self) -> int:
        return self._most_in_a_row(Role.MIN_DOWN, self.stop)

    @property
    def was_on(self) -> int:
        """The first transition is on - start + stop = the status before."""
        first = {self.on[0]: 1.0, self.start[0]: -1.0, self.stop[0]: 1.0} if self.on else None
        rows = self._member.rows(Role.TRANSITION)
        return next((round(row.limit) for row in rows if row.terms == first), UNKNOWN)

    @cached_property
    def _rows_of(self) -> dict[int, list[Inequality]]:
        """Its ceilings, its ramps and the limits of its segments, all in terms of its outputs."""
        rows = self._member.rows(Role.CEILING, Role.RAMP)
        for segment in self.segments:
            rows.append(Inequality({segment: 1.0}, float(self._program.upper[segment])))
            rows.append(Inequality({segment: -1.0}, -float(self._program.lower[segment])))
        return by_column(row.replacing(self.segments) for row in rows)

    def _running(self, t: int) -> _State:
        return {self.on[t]: 1.0} if self.on else {}

    def _steady(self, t: int) -> _State:
        return (
            {self.on[t - 1]: 1.0, self.on[t]: 1.0, self.start[t]: 0.0, self.stop[t]: 0.0} if self.on else {}
        )

    def _range(self, t: int, state: _State) -> tuple[float, float]:
        """Rows that join it to another output are ramps, and would only repeat what those say."""
        output = self.output[t]
        neighbours = {*self.output[max(t - 1, 0) : t], *self.output[t + 1 : t + 2]}
        rows = (row.given(state) for row in self._rows_of[output] if neighbours.isdisjoint(row.terms))
        return implied_range(output, rows, self._program)

    def _highest_with(self, changes: list[tuple[int, int]]) -> float:
        """Over the periods in which that change of status can happen."""
        possible = [(t, change) for t, change in changes if self._program.upper[change] > 0]
        tops = [self._range(t, self._running(t) | {change: 1.0})[1] for t, change in possible]
        return max(tops, default=float(self.limits[1].max()))

    def _most_in_a_row(self, role: Role, changes: list[int]) -> int:
        """A minimum time sums the changes of so many periods."""
        counted = set(changes)
        rows = self._member.rows(role) if self.may_rest.any() else []
        return max((len(counted & row.terms.keys()) for row in rows), default=1)
