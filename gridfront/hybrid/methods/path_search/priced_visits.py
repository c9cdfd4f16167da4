"""Visits in which every supply moves, and prices stand for all that joins the periods but the ramps."""

from dataclasses import replace

import numpy as np

from gridfront.hybrid.methods.path_search.moves import LocalSearch
from gridfront.hybrid.methods.path_search.settings import SETTINGS
from gridfront.hybrid.methods.path_search.visits import Visits
from gridfront.hybrid.problem import CaseProblem, Checked
from gridfront.hybrid.search.operator import Exchange, Found, PricedGoal
from gridfront.hybrid.search.path_schedules import PathSchedules
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.subproblem import Subproblem
from gridfront.solvers.paths.master import Goal
from gridfront.solvers.paths.paths import Paths
from gridfront.solvers.paths.pool import Pool
from gridfront.solvers.paths.prices import Prices


class PricedVisits(Visits):
    """A path that misses a priced row is left to the repair, which has the whole pool to mend it from."""

    def __init__(self, problem: CaseProblem, exchange: Exchange) -> None:
        super().__init__(problem, exchange)
        self._paths = problem.view(Paths)
        self._schedules = problem.view(PathSchedules)
        self._reach = SETTINGS.reaches[1]

    def visit(self, deadline: Deadline, record: Record[Checked]) -> Found:
        paths = self._paths
        archive = record.archive
        paths.refresh()
        weights = self._begin(archive)
        start = archive.points[int(np.argmin(archive.values @ weights))].item.schedule
        stride = 1 + len(archive.points) // SETTINGS.spliced_points
        known = (
            *self._exchange.population,
            *(point.item.schedule for point in archive.points[::-stride]),
            start,
        )
        paths.pool.add(self._schedules.paths(known))
        self._exchange.has_paths = True
        goal = paths.master.goal(weights, archive.limits)
        is_priced = paths.is_priced(goal)
        prices = self._prices(goal, deadline) if is_priced else paths.master.unpriced(goal)
        tried = self._shaken(prices, goal) if is_priced else prices
        horizon = paths.horizon
        if is_priced and self._rng.random() < SETTINGS.share_from_the_best:
            # With its stores and the like held, much of what is found is a schedule at once.
            may_move = ~(horizon.is_straight & paths.master.is_linked_supply)
            path = self._schedules.paths([start])[0]
            descent = self._descents(
                LocalSearch(horizon, self._rng, may_move), path, tried, archive, deadline
            )
            path = Pool(horizon, np.array([path, *descent])).spliced(tried)
        else:
            descent = self._descents(
                LocalSearch(horizon, self._rng), paths.pool.spliced(tried), tried, archive, deadline
            )
            paths.pool.add(descent[-1])
            path = paths.pool.spliced(tried)
        paths.pool.add(np.array([*descent[1::3], path]) if is_priced else path)
        point = record.check(self._schedules.schedule(path, start))
        found = [point] if point and record.keep(point) else []
        subproblem = Subproblem(0, weights, archive.limits)
        if is_priced and "repair" in self._exchange.operators:
            self._exchange.priced_goal = PricedGoal(subproblem, tried)
        elif is_priced or point is None:
            found += filter(None, [paths.offer(path, subproblem, record, deadline)])
        return found

    def _prices(self, goal: Goal, deadline: Deadline) -> Prices:
        """Those at which the pool's paths could prove most. Their reach grows while it holds them back."""
        paths = self._paths
        near = paths.prices_for(goal)
        mixture = paths.pool.mixture(paths.master, goal, near, deadline, self._reach, rounds=2)
        if mixture is None:
            return near
        self._reach = float(np.clip(self._reach * (1.5 if mixture.is_held else 0.5), *SETTINGS.reaches))
        paths.remember(goal, mixture.prices)
        return mixture.prices

    def _shaken(self, prices: Prices, goal: Goal) -> Prices:
        """So that the pool has paths on either side of each row."""
        spread = SETTINGS.price_spread * self._rng.random()
        spells = np.cumsum(self._rng.random(len(prices.levels)) < 1 / SETTINGS.spell_periods)
        factors = self._rng.lognormal(0.0, spread, spells[-1] + 1)[spells]
        raised = (prices.weights - goal.weights) * self._rng.lognormal(0.0, 2 * spread)
        return replace(prices, weights=goal.weights + raised, levels=prices.levels * factors[:, None])
