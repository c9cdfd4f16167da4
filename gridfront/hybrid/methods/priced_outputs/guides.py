"""The tables by which a beam search prices what it has chosen, and estimates what is to come."""

from itertools import accumulate

import numpy as np

from gridfront._arrays import Floats
from gridfront.hybrid.methods.priced_outputs.beam_kernels import Guide
from gridfront.hybrid.methods.priced_outputs.dual import Dual
from gridfront.hybrid.methods.priced_outputs.kernels import least_sums
from gridfront.hybrid.methods.priced_outputs.periods import Prices
from gridfront.solvers.program.dispatch.curves import kinks

# Times the costs, it stands for infinity in a table that is interpolated.
_FAR = 1e4
# A table of the other members' totals reaches so many nodes beyond them.
_MARGIN = 2


class Guides:
    """With `errors`, periods by scenarios, a solution also pays for the units that would take them. It
    leaves them this `share` of the room that the errors and their changes need.

    `rests` has, by period and unit, the least cost of the members after that unit for each of their totals.
    `worth` is what a unit of each store's content counts before each period, and after the last.
    """

    def __init__(
        self, dual: Dual, weights: Floats, prices: Prices, errors: Floats | None = None, share: float = 0.0
    ) -> None:
        self._dual, self._weights, self.problem = dual, weights, dual.problem
        self._values = [np.tensordot(weights, own, 1) for own in dual.fine.grid.values]
        self.far = _FAR * (sum(np.abs(own).max() for own in self._values) or 1.0)
        costs = dual.coarse.costs(weights, prices)
        self.rests = [self._rests(dual.coarse.by_level(costs, t)) for t in range(dual.problem.periods)]
        self.worth = np.pad(prices.contents * dual.problem.stores.retention, ((0, 1), (0, 0)))
        self.by_period = self._by_period(prices, errors, share)

    def _by_period(self, prices: Prices, errors: Floats | None, share: float) -> list[Guide]:
        dual, weights, periods = self._dual, self._weights, self.problem.periods
        paths = zip(dual.chains, dual.paths(weights, prices), strict=True)
        candidates = [self._candidates(i) for i in range(self.problem.count)]
        tables = (
            _padded([self._priced(i, own, prices) for i, own in enumerate(dual.fine.grid.levels)]),
            np.stack([self._following(errors, sign) for sign in (1, -1)], axis=1),
            _padded([np.minimum(chain.by_timer(ahead), self.far) for chain, (_, ahead) in paths]),
            _padded([np.tile(np.append(own, np.inf), (periods, 1)) for own in candidates]),
            _padded([self._priced(i, own, prices) for i, own in enumerate(candidates)]),
            np.tile(np.tensordot(weights, self.problem.units.change_costs, 1), (periods, 1, 1)),
            np.tensordot(weights, self.problem.stores.costs, 1).swapaxes(0, 1),
            share * _swings(np.zeros((periods, 1)) if errors is None else errors),
            np.column_stack(
                [-self.problem.stores.most_in.sum(axis=1), self.problem.stores.most_out.sum(axis=1)]
            ),
        )
        return [
            Guide(
                t,
                dual.coarse.step,
                dual.fine.step,
                dual.coarse.lowest_node - _MARGIN,
                float(prices.reserve[t]),
                *(np.ascontiguousarray(table[t]) for table in tables),
            )
            for t in range(periods)
        ]

    def _priced(self, unit: int, levels: Floats, prices: Prices) -> Floats:
        """Periods by levels: the cost, less what the reserve earns."""
        grid = self._dual.fine.grid
        values = grid.values[unit] if levels is grid.levels[unit] else grid.values_at(unit, levels)
        spare = self.problem.reserve.capacity[unit] - levels
        return np.tensordot(self._weights, values, 1) - prices.reserve[:, None] * spare

    def _rests(self, costs: list[Floats]) -> list[Floats]:
        """A total just beside the possible ones counts as the nearest, since a unit can close it."""
        tables = []
        for least in list(accumulate(costs[:0:-1], least_sums, initial=np.zeros(1)))[::-1][
            : self.problem.count
        ]:
            own, beside = np.pad(least, 1, constant_values=np.inf), least_sums(least, np.zeros(3))
            tables.append(
                np.pad(np.where(np.isinf(own), beside, own).clip(max=self.far), 1, constant_values=self.far)
            )
        return tables

    def _candidates(self, unit: int) -> Floats:
        """The coarse nodes, the corners of the curve, and the levels that are a full step from those."""
        units = self.problem.units
        top, zones = units.upper[:, unit].max(), units.zones[unit]
        corners = [units.lower[:, unit].min(), top, units.last_upper[unit], *zones.ravel()]
        corners += kinks(units.curves[:, unit], 0.0, top).tolist()
        steps = [0.0, -units.rise[:, unit].max(), units.fall[:, unit].max()]
        places = np.append(self._dual.coarse.grid.levels[unit], np.add.outer(corners, steps))
        is_in_zone = ((zones[:, 0] < places[:, None]) & (places[:, None] < zones[:, 1])).any(axis=1)
        return np.unique(places[(places >= 0) & (places <= top) & ~is_in_zone])

    def _following(self, errors: Floats | None, sign: int) -> Floats:
        """Periods by units by fine nodes: the mean cost of taking the errors of one sign."""
        units, step, tables = self.problem.units, self._dual.fine.step, []
        for i, values in enumerate(self._values):
            tables.append(np.zeros(values.shape))
            # Beyond its limits another unit must help, at a cost that is not known here.
            nodes, steepest = np.arange(values.shape[1]), 2 * np.abs(np.diff(values)).max()
            for t, shifts in enumerate(() if errors is None else np.maximum(sign * errors, 0) * sign / step):
                wanted = nodes + shifts[:, None]
                inside = np.clip(wanted, units.lower[t, i] / step, units.upper[t, i] / step).clip(
                    0, nodes[-1]
                )
                shifted = values[t, inside.round().astype(np.int64)] + steepest * np.abs(wanted - inside)
                tables[-1][t] = self.problem.weights @ shifted - values[t]
        return _padded(tables)


def _swings(errors: Floats) -> Floats:
    """Periods by up and down."""
    both = np.hstack([errors, np.diff(errors, axis=0, prepend=errors[:1])])
    return np.column_stack([both.max(axis=1), -both.min(axis=1)])


def _padded(tables: list[Floats]) -> Floats:
    """The units' tables as one, with the units as its second axis."""
    shape = np.max([own.shape for own in tables], axis=0)
    return np.stack(
        [np.pad(own, [(0, more) for more in shape - own.shape], mode="edge") for own in tables], axis=1
    )
