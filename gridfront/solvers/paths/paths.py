"""What the methods on paths share for one problem: its separation, its prices and its pool."""

from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront._roles import Role
from gridfront.solvers.bounds.source import Source
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.dispatch_view import dispatch_of
from gridfront.solvers.driver.local import LocalSolver
from gridfront.solvers.driver.problem import Problem
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.archive import Point
from gridfront.solvers.front.subproblem import Subproblem, least_of
from gridfront.solvers.paths.exchange import Stretches, Wanted, exchanged
from gridfront.solvers.paths.master import Goal, Master
from gridfront.solvers.paths.pool import Pool
from gridfront.solvers.paths.prices import Prices
from gridfront.solvers.paths.reduced_rest import ReducedRest, reduced_rest
from gridfront.solvers.paths.separation import Separation, separate
from gridfront.solvers.program.dispatch.records import Dispatch
from gridfront.solvers.program.program import Program


@dataclass(frozen=True)
class Settings:
    # Stretches come from as many of the cheapest paths as have so many periods times rows in all.
    exchanged_size: int = 150_000
    least_exchanged: int = 30
    longest_stretch: int = 24
    # Of so many starts, the best end gets a local solve. A hole in a front is worth fewer.
    starts: int = 4
    starts_within: int = 2
    # A row that is passed by one unit of supply costs about so many times a move off a valve point.
    penalties: tuple[float, float] = (0.7, 4.0)


SETTINGS = Settings()


class Paths:
    """For `Problem.view`. All but the pool is made again when the program grows."""

    separation: Separation
    master: Master

    def __init__(self, problem: Problem) -> None:
        dispatch = problem.view(dispatch_of)
        assert isinstance(dispatch, Dispatch)
        self._problem = problem
        self._dispatch = dispatch
        self._program: Program | None = None
        self._pool: Pool | None = None
        self._rng = np.random.default_rng(0)
        self._known: WeakKeyDictionary[Point[Any], Floats] = WeakKeyDictionary()
        self._solved: set[bytes] = set()
        self._repairs = 0
        self.refresh()

    def refresh(self) -> bool:
        """Whether the program has gained rows since the last time."""
        problem = self._problem
        if problem.program is self._program:
            return False
        self._program = problem.program
        earlier = self._pool and (self.separation, self._pool.paths)
        self.separation = separate(problem.program, problem.structure, self._dispatch)
        self.horizon = self.separation.horizon
        self.master = Master(self.separation, problem.start)
        self._pool = Pool(self.horizon)
        self._priced: list[tuple[Floats, Prices]] = []
        self._reduced: tuple[Point[Any] | None, ReducedRest] | None = None
        self._known.clear()
        if earlier and np.array_equal(earlier[0].supply_of, self.separation.supply_of):
            self._pool.add(earlier[1])
        return True

    @property
    def pool(self) -> Pool:
        assert self._pool is not None
        return self._pool

    def path_of(self, point: Point[Any]) -> Floats:
        if point not in self._known:
            self._known[point] = self.separation.path(self._problem.variables(point))
        return self._known[point]

    def is_priced(self, goal: Goal) -> bool:
        """Whether a path that is cheapest under the goal's own weights may miss some row."""
        return self.master.is_linked or bool(np.isfinite(goal.limits).any())

    def remember(self, goal: Goal, prices: Prices) -> None:
        self._priced = [*self._priced[-50:], (goal.weights, prices)]

    def near_prices(self, goal: Goal) -> Prices | None:
        """The latest that were found for the most similar weights, scaled to these."""
        if not self._priced:
            return None
        sizes = np.abs(self.pool.totals[-1]).sum(axis=0)
        shares = np.array([weights * sizes / (weights @ sizes or 1.0) for weights, _ in self._priced])
        distances = np.abs(shares - goal.weights * sizes / (goal.weights @ sizes or 1.0)).sum(axis=1)
        weights, prices = self._priced[len(distances) - 1 - int(distances[::-1].round(4).argmin())]
        factor = goal.weights @ sizes / (weights @ sizes or 1.0)
        raised = factor * (prices.weights - weights) * np.isfinite(goal.limits)
        return Prices(goal.weights + raised, factor * prices.levels, factor * prices.steps)

    def prices_for(self, goal: Goal) -> Prices:
        return self.near_prices(goal) or self.master.unpriced(goal)

    def offer(
        self, path: Floats, subproblem: Subproblem, record: Record[Any], deadline: Deadline
    ) -> Point[Any] | None:
        """Its valve arcs and zones are kept, and a local solve sets all the rest. Each is tried only once."""
        key = _key(path, subproblem)
        if key in self._solved:
            return None
        self._solved.add(key)
        x = self.variables(path, record.best(subproblem))
        as_it_is = record.check(Source(x))
        of_the_rest = self._problem.program.integer & ~self._problem.structure.columns.are(Role.SIDE)
        polished = LocalSolver(record, deadline).polish_around(subproblem, x, of_the_rest)
        if as_it_is and (polished is None or np.any(as_it_is.values < polished.values)):
            record.keep(as_it_is)
        self.refresh()
        if polished:
            self.pool.add(self.path_of(polished))
        return polished or as_it_is

    def variables(self, path: Floats, like: Point[Any] | None) -> Floats:
        """What does not follow from the path is as at that point."""
        others = self._problem.start if like is None else self._problem.variables(like)
        return self._problem.completed(self.separation.variables(path, others))

    def repair(
        self, subproblem: Subproblem, prices: Prices, record: Record[Any], deadline: Deadline
    ) -> Point[Any] | None:
        """Offers the most promising of some mended paths that has not been tried.

        Every other time the cheapest path comes first as it is, since units between their valve points can
        make up for a row at little cost.
        """
        self._repairs += 1
        if self._repairs % 2 and _key(cheapest := self.pool.spliced(prices), subproblem) not in self._solved:
            return self.offer(cheapest, subproblem, record, deadline)
        goal = self.master.goal(subproblem.weights, subproblem.epsilons)
        for path in self._mended(goal, prices, record.best(subproblem), SETTINGS.starts):
            if _key(path, subproblem) not in self._solved:
                return self.offer(path, subproblem, record, deadline)
        return None

    def repair_within(
        self, epsilons: Floats, weighted: Subproblem, prices: Prices, record: Record[Any], deadline: Deadline
    ) -> Point[Any] | None:
        """Mends the paths that suit a weighted sum so that they nearly keep the epsilons too.

        That reaches the stretches of a front at which no weighted sum is least. Any new point will do there,
        so only a path that is no schedule yet gets a local solve.
        """
        within = least_of(weighted.objective, epsilons)
        best = record.best(within)
        goal = self.master.goal(within.weights, epsilons)
        for path in self._mended(goal, prices, best, SETTINGS.starts_within):
            if (key := _key(path)) in self._solved:
                continue
            self._solved.add(key)
            point = record.check(Source(self.variables(path, best)))
            if point is None:
                return self.offer(path, weighted, record, deadline)
            self.pool.add(path)
            return point if record.keep(point) else None
        return None

    def _mended(self, goal: Goal, prices: Prices, best: Point[Any] | None, starts: int) -> list[Floats]:
        """Paths that are made of the pool's, and that nearly meet all rows. The most promising come first."""
        pool = self.pool
        rest = self._reduced_rest(best)
        is_limited = np.isfinite(goal.limits)
        size = self.horizon.periods * (1 + len(rest.lower) + int(is_limited.sum()))
        count = max(SETTINGS.exchanged_size // size, SETTINGS.least_exchanged)
        if best is not None:
            pool.add(self.path_of(best))
        # The youngest is the best schedule itself.
        order = np.argsort(pool.values(prices)[:-1], kind="stable")
        drawn = np.sort(self._rng.permutation(min(2 * count, len(order)))[:count])
        chosen = np.append(len(pool.paths) - 1, order[drawn])
        stretches, wanted = self._stretches(chosen, goal, prices, rest)
        found = []
        for start in range(starts):
            factor = np.exp(self._rng.uniform(*np.log(SETTINGS.penalties)))
            first = int(self._rng.integers(len(chosen)) * self._rng.random()) if start else 0
            harsher = wanted._replace(penalties=factor * wanted.penalties)
            found.append(exchanged(stretches, harsher, first, SETTINGS.longest_stretch))
        return [path for path, _ in sorted(found, key=lambda end: end[1])]

    def _stretches(
        self, chosen: Ints, goal: Goal, prices: Prices, rest: ReducedRest
    ) -> tuple[Stretches, Wanted]:
        horizon = self.horizon
        paths = self.pool.paths[chosen]
        is_limited = np.isfinite(goal.limits)

        def by_period(rows: Floats) -> Floats:
            return np.einsum("rti,pti->ptr", rows.reshape(len(rows), *horizon.lower.shape), paths)

        totals = self.pool.totals[chosen] + by_period(rest.totals)
        uses = np.concatenate([totals[..., is_limited], by_period(rest.rows)], axis=2)
        lower = np.append(np.full(np.count_nonzero(is_limited), -np.inf), rest.lower)
        upper = np.append((goal.limits - rest.constants)[is_limited], rest.upper)
        steepness = horizon.steepness(prices.weights)
        per_supply = float(np.median(steepness[~horizon.is_straight]))
        rates = np.abs(totals).sum(axis=(0, 1))[is_limited] / np.abs(paths).sum()
        of_totals = (prices.weights - goal.weights)[is_limited] + per_supply / np.maximum(rates, 1e-300)
        of_rows = np.full(len(rest.lower), per_supply + np.abs(prices.levels).max())
        can_bind = (uses.min(axis=0).sum(axis=0) < lower) | (uses.max(axis=0).sum(axis=0) > upper)
        stretches = Stretches(
            paths,
            totals @ goal.weights,
            np.ascontiguousarray(uses[..., can_bind]),
            self.pool.ramp_costs(prices.weights)[chosen],
            np.ascontiguousarray(horizon.rise),
            np.ascontiguousarray(horizon.fall),
            2 * steepness,
        )
        return stretches, Wanted(lower[can_bind], upper[can_bind], np.append(of_totals, of_rows)[can_bind])

    def _reduced_rest(self, best: Point[Any] | None) -> ReducedRest:
        if self._reduced is None or self._reduced[0] is not best:
            x = self._problem.start if best is None else self._problem.variables(best)
            self._reduced = best, reduced_rest(self.separation, self._problem.structure, x)
        return self._reduced[1]


def _key(path: Floats, subproblem: Subproblem | None = None) -> bytes:
    asked = (subproblem.weights, subproblem.epsilons) if subproblem else ()
    return b"".join(part.tobytes() for part in (path.round(9), *asked))
