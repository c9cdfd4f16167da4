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
from gridfront.solvers.methods.periods.lagrangian import Prices
from gridfront.solvers.one_period.box import Period
from gridfront.solvers.one_period.problem import Outputs, has_convex_losses
from gridfront.solvers.one_period.tables import tabulate, whole_box
from gridfront.solvers.program.dispatch import curves as columns

# A box is split only if its error is this share of the gap per period, or of the shortest path's worst.
_TELLING_SHARE = 0.5
# The share of those boxes that a round splits, and the least number for each period.
_SPLIT_SHARE, _LEAST_SPLITS = 0.12, 4


class BoxPaths:
    """`bound` holds for the weighted objectives of the prices. Their steps only make it rise sooner.

    `path_error` is about how far the shortest path was from a true solution, in value, before the last round.
    """

    def __init__(self, problem: Outputs, prices: Prices, error: float, cells: int) -> None:
        """The units' tables may lose about `error` over all periods, and have at least so many `cells`."""
        self._problem, self.weights, self._steps = (
            problem,
            prices.weights,
            np.pad(prices.steps, ((1, 1), (0, 0))),
        )
        periods, units = problem.lower.shape
        self._tables = tabulate(problem, prices.weights, error / periods, cells)
        self._periods = [
            Period(t, prices.weights, own, np.full(units, -1), has_convex_losses(problem))
            for t, own in enumerate(prices.on_units)
        ]
        self._offset, self._steepness = prices.offset(problem), _steepness(problem, prices.weights)
        self._cutoff, self._reach, self.bound, self.is_exhausted = np.inf, np.inf, -np.inf, False
        self.path_error = np.inf
        self._boxes = [
            self._bounded(
                t, whole_box(problem, self._tables, t)[None], np.full(1, -np.inf), np.full((1, 2), -np.inf)
            )
            for t in range(periods)
        ]
        self._link_all(Deadline())

    def __len__(self) -> int:
        return sum(len(boxes.own) for boxes in self._boxes)

    def refine(self, cutoff: float, deadline: Deadline) -> None:
        """One round of splits. No bound above the `cutoff` is sought, now or later."""
        self._cutoff = min(self._cutoff, cutoff - self._offset)
        splits, errors = zip(*map(self._best_splits, range(len(self._boxes))), strict=True)
        through = [_through(boxes) for boxes in self._boxes]
        # A box whose relaxed point nearly fits its path would only be replaced by two that are as good.
        on_path = [float(error[own.argmin()]) for own, error in zip(through, errors, strict=True) if len(own)]
        gap_per_period, self.path_error = (
            (self._cutoff + self._offset - self.bound) / len(through),
            sum(on_path),
        )
        small = _TELLING_SHARE * min(gap_per_period, max(on_path, default=0.0))
        faulty = [(own < self._cutoff) & (error > small) for own, error in zip(through, errors, strict=True)]
        every = np.concatenate(through)[np.concatenate(faulty)]
        if not len(every) or not any(on_path):
            self.is_exhausted = True
            return
        count = min(len(every), max(round(_SPLIT_SHARE * len(every)), _LEAST_SPLITS * len(through)))
        level = np.partition(every, count - 1)[count - 1]
        # Far above that level a rough bound on a path will do.
        self._reach = level + 2 * (level - every.min())
        for t, own in enumerate(through):
            self._split(t, splits[t], faulty[t] & (own <= level))
        self._link_all(deadline)

    def shortest_path(self) -> Floats | None:
        """Its relaxed points, periods by units. They may miss the balances and the step limits."""
        if not all(len(boxes.own) for boxes in self._boxes):
            return None
        index, path = int(_through(self._boxes[0]).argmin()), []
        for boxes in self._boxes:
            if index < 0:
                return None
            path.append(boxes.x[index])
            index = boxes.links[index, 1]
        return np.array(path)

    def _best_splits(self, t: int) -> tuple[Ints, Floats]:
        boxes = self._boxes[t]
        beside = np.full((len(boxes.own), 2, boxes.x.shape[1]), np.nan)
        for side, other in enumerate((t - 1, t + 1)):
            if (linked := boxes.links[:, side] >= 0).any():
                beside[linked, side] = self._boxes[other].x[boxes.links[linked, side]]
        prices = np.array([self._steps[t], -self._steps[t + 1]])
        return best_splits(self._problem, self._tables, boxes, beside, prices, self._steepness)

    def _split(self, t: int, splits: Ints, chosen: Mask) -> None:
        boxes, (units, below, above) = self._boxes[t], splits[chosen].T
        twice = _some(boxes, np.tile(np.flatnonzero(chosen), 2))
        twice.knots[np.arange(len(units)), 1, units] = below
        twice.knots[len(units) + np.arange(len(units)), 0, units] = above
        kept = _some(boxes, ~chosen & (_through(boxes) < self._cutoff))
        halves = self._bounded(t, twice.knots, twice.own, twice.beyond)
        self._boxes[t] = Boxes._make(map(np.concatenate, zip(kept, halves, strict=True)))

    def _bounded(self, t: int, knots: Ints, own: Floats, beyond: Floats) -> Boxes:
        count, _, units = knots.shape
        blank = np.zeros((count, units)), np.zeros(count), np.zeros(count, np.int64)
        boxes = Boxes(knots, own, *blank, beyond, np.full((count, 2), -1))
        bound_boxes(self._problem, self._tables, self._periods[t], boxes, self._cutoff)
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
        least = max(_through(boxes).min(initial=np.inf) for boxes in self._boxes)
        self.bound = max(self.bound, float(min(least, self._cutoff)) + self._offset)

    def _link(self, t: int, side: int) -> None:
        problem, boxes, others = self._problem, self._boxes[t], self._boxes[t + 2 * side - 1]
        values = others.beyond[:, side] + others.own
        order = np.argsort(values, kind="stable")
        limits = np.array([problem.fall, problem.rise] if side else [problem.rise, problem.fall])
        boxes.beyond[:, side], links = link(
            self._tables.x[boxes.knots],
            np.ascontiguousarray(self._tables.x[others.knots[order]].transpose(1, 2, 0)),
            values[order],
            limits,
            -self._steps[t + 1] if side else self._steps[t],
            boxes.beyond[:, side].copy(),
            min(self._reach, self._cutoff) - boxes.own - boxes.beyond[:, 1 - side],
        )
        boxes.links[:, side] = np.append(order, -1)[links]


def _through(boxes: Boxes) -> Floats:
    """The bound on any path through each box."""
    return boxes.own + boxes.beyond[:, 0] + boxes.beyond[:, 1]


def _some(boxes: Boxes, chosen: Mask | Ints) -> Boxes:
    return Boxes._make(part[chosen] for part in boxes)


def _steepness(problem: Outputs, weights: Floats) -> Floats:
    """About what it costs to move each unit from its best place, per unit."""
    curves, span = problem.curves, problem.upper.max(axis=0) - problem.lower.min(axis=0)
    valves = np.abs(curves[..., columns.VALVE_AMP] * curves[..., columns.VALVE_FREQ])
    return weights @ (
        valves / 2 + np.abs(curves[..., columns.QUAD]) * span / 8 + np.abs(curves[..., columns.LIN]) / 40
    )
