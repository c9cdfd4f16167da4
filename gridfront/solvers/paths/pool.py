"""The paths that the methods have met. Each keeps the balances and the limits, and nearly its ramps."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Ints
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.one_period.horizon import Horizon
from gridfront.solvers.paths.cheapest import cheapest_path
from gridfront.solvers.paths.master import Columns, Goal, Master, Mixture
from gridfront.solvers.paths.prices import Prices


@dataclass(frozen=True)
class Settings:
    # The oldest paths go, once there are more.
    most_paths: int = 600
    # So many of the cheapest states of each period are spliced.
    spliced_states: int = 150
    # So many of the cheapest paths are mixed at a time, with the youngest.
    mixed_paths: int = 160
    # Each stretch of so many periods has a mixture of its own. Whole weeks would take too many paths.
    mixed_periods: int = 24


SETTINGS = Settings()
_RAMP_ROOM = 1e-7


@dataclass(frozen=True, eq=False)
class Region:
    """A path pays the `penalty` for each period in which it is not within these limits."""

    lower: Floats
    upper: Floats
    penalty: float

    def penalties(self, paths: Floats) -> Floats:
        room = 1e-9 * np.abs(self.upper).max()
        return np.asarray(
            self.penalty * np.any((paths < self.lower - room) | (paths > self.upper + room), axis=-1)
        )


@dataclass(frozen=True, eq=False)
class PathMixture(Mixture):
    """`paths` are those that have a share in some period, and `shares` is those paths by periods."""

    paths: Floats

    def leaves(self, region: Region) -> bool:
        return bool(np.any(self.shares * region.penalties(self.paths)))


class Pool:
    """`totals` is paths by periods by totals."""

    def __init__(self, horizon: Horizon, paths: Floats | None = None) -> None:
        self._horizon = horizon
        self.paths = np.zeros((0, *horizon.lower.shape))
        self.totals = horizon.totals(self.paths)
        self._ramp_excess = self.paths
        self._keys: list[bytes] = []
        self._stretch_of = np.arange(horizon.periods) // SETTINGS.mixed_periods
        if paths is not None:
            self.add(paths)

    def add(self, paths: Floats) -> None:
        """One that is met again counts as young."""
        paths = paths.reshape(-1, *self._horizon.lower.shape)
        paths = paths[np.isfinite(paths).all(axis=(1, 2))]
        grain = 1e-7 * np.abs(self._horizon.target).max() or 1.0
        added = {(np.round(path / grain) + 0.0).tobytes(): k for k, path in enumerate(paths)}
        stays = [k for k, key in enumerate(self._keys) if key not in added]
        paths = paths[list(added.values())]
        kept = slice(-SETTINGS.most_paths, None)
        self._keys = [*(self._keys[k] for k in stays), *added][kept]
        self.paths = np.concatenate([self.paths[stays], paths])[kept]
        self.totals = np.concatenate([self.totals[stays], self._horizon.totals(paths)])[kept]
        self._ramp_excess = np.concatenate([self._ramp_excess[stays], self._horizon.ramp_excess(paths)])[kept]

    def ramp_costs(self, weights: Floats) -> Floats:
        """Paths by periods: about what it would cost to keep the ramps."""
        return self._ramp_excess @ (2 * self._horizon.steepness(weights))

    def values(self, prices: Prices, region: Region | None = None) -> Floats:
        costs = prices.of(self.paths, self.totals) + self._extra_costs(prices.weights, region)
        return np.asarray(costs.sum(axis=1))

    def spliced(self, prices: Prices, region: Region | None = None) -> Floats:
        """The cheapest path that takes each period from any of them within the ramps, or the youngest."""
        costs = prices.of(self.paths, self.totals) + (region.penalties(self.paths) if region else 0.0)
        is_whole = self._ramp_excess.max(axis=(1, 2)) <= _RAMP_ROOM
        count = SETTINGS.spliced_states
        best = np.argsort(np.where(is_whole, costs.sum(axis=1), np.inf), kind="stable")[:count]
        layers = []
        for t in range(self._horizon.periods):
            cheapest = np.unique(costs[:, t], return_index=True)[1][:count]
            states = np.union1d(cheapest, best)
            layers.append(np.column_stack([self.paths[states, t], costs[states, t]]))
        path = cheapest_path(layers, self._horizon.rise + _RAMP_ROOM, self._horizon.fall + _RAMP_ROOM)
        return self.paths[-1] if path is None else path

    def mixture(
        self,
        master: Master,
        goal: Goal,
        near: Prices,
        deadline: Deadline,
        reach_share: float,
        rounds: int,
        region: Region | None = None,
    ) -> PathMixture | None:
        """At the prices that would give the best bound if there were no other paths.

        The prices move by at most a share of the mean cost of a unit supplied. Each round splices a path.
        """
        size = float(np.abs(self.totals[-1] @ goal.weights).sum()) or 1.0
        reach = reach_share * size / (np.abs(self.paths[-1]).sum() or 1.0)
        mixture = None
        for left in reversed(range(rounds)):
            chosen = np.argsort(self.values(mixture.prices if mixture else near, region), kind="stable")
            chosen = np.union1d(
                chosen[: SETTINGS.mixed_paths], np.arange(len(chosen))[-SETTINGS.mixed_paths // 4 :]
            )
            mixed = master.mix(goal, self._columns(chosen, near.weights, region), near, reach, size, deadline)
            if mixed is None:
                return None if deadline.passed else mixture
            shares = mixed.shares.reshape(len(chosen), -1)[:, self._stretch_of]
            is_mixed = shares.any(axis=1)
            paths = self.paths[chosen[is_mixed]]
            mixture = PathMixture(mixed.prices, mixed.value, shares[is_mixed], mixed.is_held, paths)
            least = self.values(mixed.prices, region)[chosen].min()
            self.add(np.array([*paths, self.spliced(mixed.prices, region)]) if left else paths)
            if self.values(mixed.prices, region).min() > least - 1e-6 * size:
                break
        return mixture

    def _extra_costs(self, weights: Floats, region: Region | None) -> Floats:
        return self.ramp_costs(weights) + (region.penalties(self.paths) if region else 0.0)

    def _columns(self, chosen: Ints, weights: Floats, region: Region | None) -> Columns:
        """One for each path and stretch."""
        paths = self.paths[chosen]
        firsts = np.arange(0, self._horizon.periods, SETTINGS.mixed_periods)
        columns = np.arange(len(chosen) * len(firsts)).reshape(len(chosen), -1)
        entries = np.arange(paths[0].size).reshape(paths[0].shape)
        places = np.broadcast_arrays(entries, columns[:, self._stretch_of, None])
        return Columns(
            sparse.csr_array((paths.ravel(), tuple(np.reshape(places, (2, -1))))),
            np.concatenate(np.add.reduceat(self.totals[chosen], firsts, axis=1)),
            columns.ravel() % len(firsts),
            SETTINGS.mixed_periods,
            np.add.reduceat(self._extra_costs(weights, region)[chosen], firsts, axis=1).ravel(),
        )
