"""Branch and bound over all periods at once, by shortest paths through boxes.

Each period's solutions are covered by boxes, and each box has a bound. A solution is a path through boxes
that can reach one another within the step limits, so the shortest such path bounds it. The boxes on the
shortest paths are split, and those on no path below the best known value are dropped. Unlike a tree, this
never works on one period once for each choice in the others.
"""

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.methods.periods.box_kernels import Boxes, best_splits, bound_boxes, link
from gridfront.solvers.one_period.box import Period
from gridfront.solvers.one_period.horizon import Horizon
from gridfront.solvers.one_period.problem import has_convex_losses
from gridfront.solvers.one_period.tables import Knots, Tables, whole_box
from gridfront.solvers.paths.prices import Prices

# A box is split only if its error is this share of the worst on the shortest path.
_TELLING_SHARE = 0.12
# The share of those boxes that a round splits, and the least number for each period.
_SPLIT_SHARE, _LEAST_SPLITS = 0.1, 4
_LEAST_CELLS = 512
# Paths are bounded exactly up to this share of the way to the target at least.
_LEAST_REACH = 0.3


class BoxPaths:
    """`bound` holds for the priced value of the periods plus the `offset` that comes with the prices.

    It may restart with other prices, if their offset makes that a bound on the same thing. Those of the
    steps only make it rise sooner. `path_error` is about how far the shortest path was from a true solution,
    in value, before the last round.
    """

    _tables: list[Tables]
    _offset: float
    _is_linked: bool

    def __init__(self, horizon: Horizon, prices: Prices, offset: float, error: float, cells: int) -> None:
        """The units' tables may lose about `error` over all periods, and have at least so many `cells`."""
        self._horizon = horizon
        kinds = set(horizon.kinds.tolist())
        cells = max(cells // len(kinds), _LEAST_CELLS)
        self._knots = {
            t: Knots(horizon.outputs[t], prices.weights, error / horizon.periods, cells) for t in kinds
        }
        self._cutoff = np.inf
        self._set_prices(prices, offset)
        wholes = map(whole_box, horizon.outputs, self._tables, range(horizon.periods))
        self._start_from([whole[None] for whole in wholes], Deadline())

    def __len__(self) -> int:
        return sum(len(boxes.own) for boxes in self._boxes)

    @property
    def cover(self) -> list[Ints]:
        """For each period, the knots of the boxes that are not beyond the cutoff."""
        return [boxes.knots[_through(boxes) < self._priced_cutoff] for boxes in self._boxes]

    def halves(self, t: int, supply: int, level: float) -> tuple[list[Ints], list[Ints], float]:
        """The cover below a knot near this level, the cover above it, and the level of that knot."""
        tables = self._tables[t]
        first, stop = tables.starts[supply : supply + 2]
        knot = first + int(np.abs(tables.x[first:stop] - level).argmin())
        below, above = self.cover, self.cover
        below[t] = below[t][below[t][:, 0, supply] <= knot]
        below[t][:, 1, supply] = below[t][:, 1, supply].clip(max=knot)
        above[t] = above[t][above[t][:, 1, supply] >= knot]
        above[t][:, 0, supply] = above[t][:, 0, supply].clip(min=knot)
        return below, above, float(tables.x[knot])

    def restart(self, cover: list[Ints], prices: Prices, offset: float, deadline: Deadline) -> None:
        self._set_prices(prices, offset)
        self._start_from(cover, deadline)

    def refine(self, cutoff: float, target: float, deadline: Deadline) -> None:
        """One round of splits. No bound above the `cutoff` is sought, now or later.

        Under these prices none is sought above the `target`.
        """
        self._cutoff = min(self._cutoff, cutoff)
        if not self._is_linked:
            self._link_all(deadline)
            return
        priced_target = min(self._cutoff, target) - self._offset
        splits, errors = zip(*map(self._best_splits, range(len(self._boxes))), strict=True)
        through = [_through(boxes) for boxes in self._boxes]
        # A box whose relaxed point nearly fits its path would only be replaced by two that are as good.
        on_path = [
            float(error[values.argmin()])
            for values, error in zip(through, errors, strict=True)
            if len(values)
        ]
        self.path_error = sum(on_path)
        small = _TELLING_SHARE * max(on_path, default=0.0)
        faulty = [
            (values < priced_target) & (error > small) for values, error in zip(through, errors, strict=True)
        ]
        every = np.concatenate(through)[np.concatenate(faulty)]
        if not len(every) or not any(on_path):
            self.is_exhausted = True
            return
        count = min(len(every), max(round(_SPLIT_SHARE * len(every)), _LEAST_SPLITS * len(through)))
        level = np.partition(every, count - 1)[count - 1]
        # Far above that level a rough bound on a path will do.
        self._reach = level + max(2 * (level - every.min()), _LEAST_REACH * (priced_target - level))
        for t, values in enumerate(through):
            self._split(t, splits[t], faulty[t] & (values <= level))
        self._link_all(deadline)

    def shortest_paths(self, count: int, rng: np.random.Generator) -> Floats:
        """The relaxed points of the shortest path, and of the shortest through some good boxes.

        They may miss the balances and the step limits.
        """
        periods = len(self._boxes)
        if not all(len(boxes.own) for boxes in self._boxes):
            return np.zeros((0, *self._horizon.lower.shape))
        starts = np.append(0, rng.integers(periods, size=count - 1))
        shares = np.append(0.0, rng.random(count - 1) ** 3)
        chosen = np.full((count, periods), -1)
        for t in set(starts.tolist()):
            through = _through(self._boxes[t])
            order = np.argsort(through, kind="stable")[: max(np.count_nonzero(through <= self._reach), 1)]
            chosen[starts == t, t] = order[(shares[starts == t] * len(order)).astype(int)]
        for t in range(periods - 1):
            goes_on = (starts <= t) & (chosen[:, t] >= 0)
            chosen[goes_on, t + 1] = self._boxes[t].links[chosen[goes_on, t], 1]
        for t in range(periods - 1, 0, -1):
            goes_on = (starts >= t) & (chosen[:, t] >= 0)
            chosen[goes_on, t - 1] = self._boxes[t].links[chosen[goes_on, t], 0]
        chosen = chosen[np.all(chosen >= 0, axis=1)]
        return np.stack([boxes.x[chosen[:, t]] for t, boxes in enumerate(self._boxes)], axis=1)

    @property
    def _priced_cutoff(self) -> float:
        return self._cutoff - self._offset

    def _set_prices(self, prices: Prices, offset: float) -> None:
        horizon = self._horizon
        self.prices = prices
        self.bound = -np.inf
        self.path_error = np.inf
        self.is_exhausted = False
        self._reach = np.inf
        self._offset = offset + prices.ramp_offset(horizon) + float(horizon.constants(prices.weights).sum())
        self._steps = np.pad(prices.steps, ((0, 1), (0, 0)))
        self._steepness = horizon.steepness(prices.weights)
        tables = {t: knots.tables(prices.weights) for t, knots in self._knots.items()}
        self._tables = [tables[t] for t in horizon.kinds.tolist()]
        no_twins = np.full(len(horizon.slope), -1)
        is_convex = has_convex_losses(horizon.outputs[0])
        rates = prices.on_supplies + horizon.rates(prices.weights)
        self._periods = [
            Period(t, prices.weights, rates[t], no_twins, is_convex) for t in range(horizon.periods)
        ]

    def _start_from(self, knots: list[Ints], deadline: Deadline) -> None:
        self._boxes = [
            self._bounded(t, ends, np.full(len(ends), -np.inf), np.full((len(ends), 2), -np.inf))
            for t, ends in enumerate(knots)
        ]
        self._link_all(deadline)

    def _best_splits(self, t: int) -> tuple[Ints, Floats]:
        horizon = self._horizon
        boxes = self._boxes[t]
        beside = np.full((len(boxes.own), 2, boxes.x.shape[1]), np.nan)
        for side, other in enumerate((t - 1, t + 1)):
            if (linked := boxes.links[:, side] >= 0).any():
                beside[linked, side] = self._boxes[other].x[boxes.links[linked, side]]
        later = min(t + 1, horizon.periods - 1)
        limits = np.array([[horizon.rise[t], horizon.fall[t]], [horizon.fall[later], horizon.rise[later]]])
        prices = np.array([self._steps[t], -self._steps[t + 1]])
        return best_splits(
            horizon.outputs[t], self._tables[t], boxes, beside, limits, prices, self._steepness
        )

    def _split(self, t: int, splits: Ints, chosen: Mask) -> None:
        boxes, (units, below, above) = self._boxes[t], splits[chosen].T
        twice = _some(boxes, np.tile(np.flatnonzero(chosen), 2))
        twice.knots[np.arange(len(units)), 1, units] = below
        twice.knots[len(units) + np.arange(len(units)), 0, units] = above
        kept = _some(boxes, ~chosen & (_through(boxes) < self._priced_cutoff))
        halves = self._bounded(t, twice.knots, twice.own, twice.beyond)
        self._boxes[t] = Boxes._make(map(np.concatenate, zip(kept, halves, strict=True)))

    def _bounded(self, t: int, knots: Ints, own: Floats, beyond: Floats) -> Boxes:
        count, _, units = knots.shape
        blank = np.zeros((count, units)), np.zeros(count), np.zeros(count, np.int64)
        boxes = Boxes(knots, own, *blank, beyond, np.full((count, 2), -1))
        bound_boxes(self._horizon.outputs[t], self._tables[t], self._periods[t], boxes, self._priced_cutoff)
        return _some(boxes, boxes.own < np.inf)

    def _link_all(self, deadline: Deadline) -> None:
        """Forwards and then backwards. What is known of a box stays true, so this may stop at any period."""
        self._boxes[0].beyond[:, 0] = self._boxes[-1].beyond[:, 1] = 0.0
        periods = len(self._boxes)
        for t, side in [*((t, 0) for t in range(1, periods)), *((t, 1) for t in range(periods - 2, -1, -1))]:
            if deadline.passed:
                self._boxes[t].links[:, side] = -1
            else:
                self._link(t, side)
        self._is_linked = not deadline.passed
        least = max(_through(boxes).min(initial=np.inf) for boxes in self._boxes)
        self.bound = max(self.bound, min(float(least) + self._offset, self._cutoff))

    def _link(self, t: int, side: int) -> None:
        """Only the supplies that have ramps count."""
        other = t + 2 * side - 1
        boxes = self._boxes[t]
        others = self._boxes[other]
        values = others.beyond[:, side] + others.own
        order = np.argsort(values, kind="stable")
        ramped = self._horizon.is_ramped
        limits = np.array([self._horizon.rise[t + side], self._horizon.fall[t + side]])[:, ramped]
        boxes.beyond[:, side], links = link(
            np.ascontiguousarray(self._tables[t].x[boxes.knots[..., ramped]]),
            np.ascontiguousarray(self._tables[other].x[others.knots[order][..., ramped]].transpose(1, 2, 0)),
            values[order],
            np.ascontiguousarray(limits[::-1] if side else limits),
            -self._steps[t + 1, ramped] if side else self._steps[t, ramped],
            boxes.beyond[:, side].copy(),
            min(self._reach, self._priced_cutoff) - boxes.own - boxes.beyond[:, 1 - side],
        )
        boxes.links[:, side] = np.append(order, -1)[links]


def _through(boxes: Boxes) -> Floats:
    """The bound on any path through each box."""
    return boxes.own + boxes.beyond[:, 0] + boxes.beyond[:, 1]


def _some(boxes: Boxes, chosen: Mask | Ints) -> Boxes:
    return Boxes._make(part[chosen] for part in boxes)
