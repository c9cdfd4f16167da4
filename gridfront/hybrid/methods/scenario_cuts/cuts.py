"""Solves all scenarios at a first stage, and gives the master their cuts."""

from dataclasses import dataclass, replace

import numpy as np

from gridfront._arrays import Floats
from gridfront.hybrid.methods.scenario_cuts.master import Master
from gridfront.hybrid.methods.scenario_cuts.problem import Goal, TwoStageProblem
from gridfront.hybrid.methods.scenario_cuts.recourse import Batch, Cuts, Recourse, solve_batch
from gridfront.hybrid.methods.scenario_cuts.settings import SETTINGS
from gridfront.solvers.backends.highs import interior_point
from gridfront.solvers.backends.jobs import Jobs
from gridfront.solvers.deadline import Deadline


@dataclass(frozen=True, eq=False)
class Dispatched:
    """All scenarios at one first stage. Its cuts hold for `shares`, and promise `value` there."""

    chosen: Floats
    each: list[Recourse]
    shares: Floats
    value: float

    @property
    def is_feasible(self) -> bool:
        return not any(own.shortage for own in self.each)


class Cutter:
    """`family` is the dispatch whose prices and shares the present cuts have."""

    def __init__(self, problem: TwoStageProblem, goal: Goal, jobs: Jobs) -> None:
        self._problem, self._goal, self._jobs, self.stages = problem, goal, jobs, problem.stages
        self._shares = goal.shares(problem.chances, None)
        self.cost = self._shares.sum(axis=0) @ self.stages.slopes
        self._first_cost = self.cost[self.stages.first]
        self.master = Master(replace(self.stages.first_stage, cost=self._first_cost), self.stages.periods)
        self._constants = np.array([own.constants for own in problem.variations])
        self.solves = 0
        self.family: Dispatched | None = None
        self._interior = (
            interior_point(self.stages.first_stage, Deadline()) if len(self.stages.first) else None
        )

    def _nudged(self, chosen: Floats) -> Floats:
        """At a limit the multipliers are not unique. Just inside, they are those of the strongest cut."""
        return chosen if self._interior is None else chosen + SETTINGS.nudge * (self._interior - chosen)

    def in_full(self, chosen: Floats, deadline: Deadline, *, exactly: bool = False) -> Dispatched | None:
        """With the rows that join periods. Only if it is solved `exactly` there does it give solutions.

        It shows which scenarios are the worst, which the next solve heeds.
        """
        used = self._shares
        if (
            each := self._solved(chosen if exactly else self._nudged(chosen), used, None, deadline, exactly)
        ) is None:
            return None
        self._shares = self._goal.shares(self._problem.chances, np.array([own.values for own in each]))
        # Cuts hold only for the mix of objectives that they were made with.
        return self._dispatched(
            chosen, each, self._shares if np.array_equal(_mixes(self._shares), _mixes(used)) else used
        )

    def begin_family(self, first: Dispatched) -> None:
        self.family = first
        self.master.add_family(float((first.shares * self._constants).sum()))
        self._add_cuts(first)

    def cut(self, chosen: Floats, deadline: Deadline) -> float | None:
        """Gives the family's value there."""
        assert self.family is not None
        shares, prices = self.family.shares, np.array([own.prices for own in self.family.each])
        if (
            each := self._solved(self._nudged(chosen), shares, prices, deadline, gives_solutions=False)
        ) is None:
            return None
        self._add_cuts(found := self._dispatched(chosen, each, shares))
        return found.value

    def _add_cuts(self, found: Dispatched) -> None:
        weights = found.shares.sum(axis=1)
        slopes = sum(
            weight * own.cuts.slopes for weight, own in zip(weights.tolist(), found.each, strict=True)
        )
        self.master.add_cuts(weights @ np.array([own.cuts.constants for own in found.each]), slopes)

    def _dispatched(self, chosen: Floats, each: list[Recourse], shares: Floats) -> Dispatched:
        second = shares.sum(axis=1) @ [own.cuts.at(chosen).sum() for own in each]
        value = self._first_cost @ chosen + second + (shares * self._constants).sum()
        return Dispatched(chosen, each, shares, float(value))

    def _solved(
        self, chosen: Floats, shares: Floats, prices: Floats | None, deadline: Deadline, gives_solutions: bool
    ) -> list[Recourse] | None:
        """The batches are the same however many workers there are, so that the result is too."""
        variations, mixes = self._problem.variations, _mixes(shares)
        count = min(2 * -(-len(variations) // (2 * SETTINGS.batch)), len(variations))
        batches = [
            Batch(
                self.stages,
                [variations[s] for s in own],
                mixes[own],
                chosen,
                None if prices is None else prices[own],
                gives_solutions,
            )
            for own in np.array_split(np.arange(len(variations)), count)
        ]
        self.solves += len(variations)
        found = [
            own for batch in self._jobs.each(solve_batch, batches, deadline) or () for own in batch if own
        ]
        self._exclude(chosen, [own.shortage for own in found if own.shortage])
        return found if len(found) == len(variations) else None

    def _exclude(self, chosen: Floats, shortages: list[Cuts]) -> None:
        for cuts in sorted(shortages, key=lambda own: -own.at(chosen).sum())[: SETTINGS.shortages]:
            is_broken = cuts.at(chosen) > 1e-9
            self.master.exclude(cuts.constants[is_broken], cuts.slopes[is_broken])


def _mixes(shares: Floats) -> Floats:
    """A scenario that does not count still needs its cheapest dispatch, to show that it does not."""
    sums = shares.sum(axis=1, keepdims=True)
    return np.where(sums > 0, shares / np.where(sums > 0, sums, 1.0), np.eye(shares.shape[1])[0]).round(14)
