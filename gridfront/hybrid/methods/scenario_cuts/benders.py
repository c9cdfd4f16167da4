"""Benders' decomposition over scenarios (the L-shaped method), with a cut for each period.

The master is first solved as an LP. Its cuts are then made between its solution and the best point so far,
which steadies it (Ben-Ameur and Neto 2007). After that it is solved as a MILP, and in between for only the
units that are in doubt, which is far quicker. Every value of the whole master is a lower bound.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gridfront._arrays import Floats
from gridfront.hybrid.methods.scenario_cuts.cuts import Cutter, Dispatched
from gridfront.hybrid.methods.scenario_cuts.problem import Goal, TwoStageProblem
from gridfront.hybrid.methods.scenario_cuts.settings import SETTINGS
from gridfront.solvers.backends.highs import solve_highs
from gridfront.solvers.backends.jobs import Jobs
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.program.neighbourhoods import anywhere, around, differ, with_their_groups


class Benders:
    """`offer` takes each scenario's columns, and gives the goal's true value, or infinity if they fail.

    `prove` is told each better bound.
    """

    def __init__(
        self,
        problem: TwoStageProblem,
        goal: Goal,
        jobs: Jobs,
        offer: Callable[[list[Floats], Deadline], float],
        prove: Callable[[float], None],
    ) -> None:
        self._problem, self._offer, self._prove, self._progress = problem, offer, prove, jobs.progress
        self.cutter = Cutter(problem, goal, jobs)
        self._bound, self._best, self._gap, self._deadline = -np.inf, np.inf, 0.0, Deadline()
        self._is_whole = problem.stages.is_whole
        # The solutions of the LP and of the MILPs, and the best one.
        self._seen: list[Floats] = []
        self._incumbent: Floats | None = None

    def solve(self, deadline: Deadline, gap: float, effort: int) -> None:
        """A later call goes on from here."""
        self._gap, self._deadline = gap, deadline.share(SETTINGS.relaxed_time_share)
        if not self._seen:
            self._relax()
        self._deadline, rounds = deadline, SETTINGS.integer_rounds * effort
        if self._seen and self._incumbent is None:
            self._search_near(self._seen[0].round(), effort)
        for done in range(rounds if self._seen else 0):
            self._progress("statuses", done / rounds)
            before = self._bound, self._best, self.cutter.master.size
            if self._is_over or (chosen := self._branch(effort)) is None:
                return
            self._search_near(chosen, effort)
            if before == (self._bound, self._best, self.cutter.master.size):
                return

    def dispatch(self, chosen: Floats, deadline: Deadline) -> list[Floats] | None:
        """Each scenario's columns under this first stage."""
        found = self.cutter.in_full(chosen, deadline, exactly=True)
        return self._solutions(found) if found and found.is_feasible else None

    def _solutions(self, found: Dispatched) -> list[Floats]:
        return [self.cutter.stages.joined(found.chosen, scenario.x) for scenario in found.each]

    @property
    def _is_over(self) -> bool:
        is_closed = self._bound == np.inf or self._best - self._bound <= self._gap * abs(self._best) < np.inf
        return is_closed or self._deadline.passed

    def _is_near(self, lower: float, upper: float) -> bool:
        return upper - lower <= max(SETTINGS.fine_share * self._gap, 1e-9) * abs(upper) < np.inf

    def _relax(self) -> None:
        cutter = self.cutter
        start = self._start()
        if start is None or (family := self._renew(start)) is None:
            return
        centre, value, before = start, family.value, -np.inf
        for done in range(SETTINGS.relaxed_rounds):
            self._progress("scenarios", done / SETTINGS.relaxed_rounds)
            bound, outer = cutter.master.relax(self._deadline)
            self._raise_bound(bound)
            if outer is None:
                break
            start = outer
            is_rough = not family.is_feasible or family.value - value > SETTINGS.rough_share * abs(value)
            if self._is_near(bound, value) or (is_rough and (done + 1) % SETTINGS.rough_rounds == 0):
                # The prices on the joining rows were for another point, and may promise too little here.
                if self._is_near(before, bound) or (family := self._renew(centre)) is None:
                    break
                value, before = family.value, bound
                continue
            trial = centre + SETTINGS.step * (outer - centre)
            if (there := cutter.cut(trial, self._deadline)) is None:
                break
            centre, value = (trial, there) if there < value else (centre, value)
        self._seen.append(start)
        cutter.master.drop_idle_cuts()

    def _start(self) -> Floats | None:
        """The first stage of the LP of the mean scenario or, failing that, any that keeps its own rows."""
        stages = self.cutter.stages
        mean = replace(self._problem.mean_scenario(), cost=self.cutter.cost, integer=None)
        if (x := solve_highs(mean, self._deadline).x) is not None:
            return x[stages.first]
        answer = solve_highs(replace(stages.first_stage, integer=None), self._deadline)
        self._raise_bound(np.inf if answer.bound == np.inf else -np.inf)
        return answer.x

    def _renew(self, chosen: Floats) -> Dispatched | None:
        if found := self.cutter.in_full(chosen, self._deadline):
            self.cutter.begin_family(found)
        return found

    @property
    def _master_gap(self) -> float:
        open_gap = 1 - self._bound / self._best if 0 < self._bound < self._best < np.inf else 1.0
        return max(
            SETTINGS.master_share * self._gap, min(SETTINGS.master_share * open_gap, SETTINGS.rough_gap)
        )

    def _branch(self, effort: int) -> Floats | None:
        gap = self._master_gap
        deadline = self._deadline.share(SETTINGS.integer_time_share)
        bound, chosen = self.cutter.master.branch(deadline, gap, anywhere(SETTINGS.nodes * effort))
        self._raise_bound(bound)
        if chosen is not None and not self._is_over:
            self._seen.append(chosen)
            self._try(chosen)
        return chosen

    def _search_near(self, chosen: Floats, effort: int) -> None:
        """A unit is in doubt if the solutions so far disagree on it, or leave a fraction."""
        others = np.array([*self._seen[:1], *self._seen[-SETTINGS.remembered :], *self._incumbents])
        in_doubt = with_their_groups(
            self._is_whole & differ(others, chosen).any(axis=0), self.cutter.stages.units
        )
        neighbourhood = around(
            np.arange(len(chosen)), chosen, in_doubt | ~self._is_whole, SETTINGS.nodes * effort
        )
        for _ in range(SETTINGS.near_rounds):
            if self._is_over:
                return
            value, near = self.cutter.master.branch(self._deadline, self._master_gap, neighbourhood)
            if near is None or self._is_near(value, self._best) or not self._try(near):
                return

    @property
    def _incumbents(self) -> list[Floats]:
        return [] if self._incumbent is None else [self._incumbent]

    def _try(self, chosen: Floats) -> bool:
        """Cuts there and, if it may be the best, dispatches it. Returns False if that teaches nothing."""
        if any(np.array_equal(chosen, own) for own in self._incumbents):
            return False
        priced = self.cutter.cut(chosen, self._deadline)
        if priced is not None and priced >= self._best:
            return True
        if (found := self.cutter.in_full(chosen, self._deadline, exactly=True)) is None:
            return False
        if found.is_feasible and (priced is None or not self._is_near(priced, found.value)):
            self._follow(found)
        if found.is_feasible and found.value < self._best:
            self._take(found)
        return True

    def _follow(self, found: Dispatched) -> None:
        """The family promised too little here, so a new one begins. Cuts from just inside are stronger."""
        renewed = self.cutter.in_full(found.chosen, self._deadline)
        if renewed is None or not self._is_near(renewed.value, found.value):
            self.cutter.begin_family(found)
        if renewed and renewed.is_feasible:
            self.cutter.begin_family(renewed)

    def _take(self, found: Dispatched) -> None:
        solutions = self._solutions(found)
        if (true := self._offer(solutions, self._deadline)) < self._best:
            self._best, self._incumbent = true, found.chosen
        if not self._is_over and (stages := self._problem.restate(solutions)):
            self.cutter.stages, self._incumbent = stages, None
            self._renew(found.chosen)

    def _raise_bound(self, bound: float) -> None:
        if bound > self._bound:
            self._bound = bound
            self._prove(bound)
