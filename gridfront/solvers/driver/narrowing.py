"""Works on the boxes of an enclosure, until all are narrow or all are empty."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Generic

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.budget import Depth
from gridfront.solvers.driver.sweep import EpsilonSweep
from gridfront.solvers.front.archive import Item, Point
from gridfront.solvers.front.enclosure import Enclosure
from gridfront.solvers.front.spread import normalised
from gridfront.solvers.front.subproblem import Subproblem


@dataclass(frozen=True)
class Settings:
    # A round takes the boxes that are at least this share as wide as the widest.
    round_share: float = 0.5
    # Even points are first laid so closely that they leave this share of the gap that was asked for.
    sampling_share: float = 0.9
    # A box is split only while its points alone would leave this share. The rest is for the bounds to close.
    own_share: float = 0.4
    # A proof is for the place that lies this share of the gap inside a corner.
    inset_share: float = 0.9
    # From this effort on, a box gets a bound of its own. Without a time limit, that is the last pass.
    untimed_effort: int = 16
    tilt_share: float = 0.9
    # A front counts as continuous once so many solves have found a point right at their epsilons.
    touches: int = 3


SETTINGS = Settings()


class Narrowing(Generic[Item]):
    """It adds no point beyond `most_points`."""

    def __init__(self, sweep: EpsilonSweep[Item], most_points: int) -> None:
        self._sweep = sweep
        self._record = sweep.record
        self._most_points = most_points
        self._tries: Counter[bytes] = Counter()
        self.is_continuous = False

    def narrow(self, front_gap: float, deadline: Deadline) -> None:
        """A box is first split in its middle. If it stays, a proof just inside its corner follows."""
        self._lay_even_points(front_gap, deadline)
        self._sweep.keeps_all = True
        effort = self._sweep.minimiser.effort
        self._narrow_in_passes(front_gap, deadline)
        self._sweep.minimiser.effort = effort

    def _narrow_in_passes(self, front_gap: float, deadline: Deadline) -> None:
        sweep = self._sweep
        minimiser = sweep.minimiser
        while True:
            is_last_resort = minimiser.effort >= SETTINGS.untimed_effort
            for corner, enclosure in self._open_boxes(front_gap, 3 if is_last_resort else 2, deadline):
                inset = SETTINGS.inset_share * front_gap * enclosure.ranges
                tries = self._tries[corner.tobytes()]
                if tries > 1 and is_last_resort:
                    self._prove_alone(corner, inset, deadline, is_tilted=tries == 2)
                elif tries > 1:
                    self._solve(corner, corner - inset, inset, Depth.THOROUGH, deadline)
                elif _own_width(corner, enclosure) > SETTINGS.own_share * front_gap:
                    self._solve(corner, _middle(corner, enclosure), inset, Depth.QUICK, deadline)
            has_effort = deadline.at_s < np.inf or minimiser.effort < SETTINGS.untimed_effort
            if self._is_over(deadline) or not (has_effort and minimiser.can_go_on):
                return
            if sweep.enclosure().gap <= front_gap:
                return
            minimiser.begin_next_pass()
            self._tries = Counter(dict.fromkeys(self._tries, 1))

    def complete(self, depth: Depth, deadline: Deadline) -> None:
        """A solve just inside each corner finds a new point, or proves the box empty."""
        touching: list[Point[Item]] = []
        for corner, enclosure in self._open_boxes(0.0, 1, deadline):
            inset = enclosure.steps / 2
            point = self._solve(corner, corner - inset, inset, depth, deadline)
            if point and self._touches(point, corner, enclosure):
                touching.append(point)
            if len(touching) == SETTINGS.touches:
                self.is_continuous = True
                self._sweep.drop(touching)
                return

    def _touches(self, point: Point[Item], corner: Floats, enclosure: Enclosure) -> bool:
        """Whether it is new, and only its epsilon holds it back."""
        room = corner - point.values[: len(corner)]
        is_smooth = self._sweep.lattice[: len(corner)] < enclosure.steps
        return bool(np.all(room > 0) and np.any(is_smooth & (room < enclosure.steps)))

    def _lay_even_points(self, front_gap: float, deadline: Deadline) -> None:
        """Neighbours that are dx and dy apart leave a gap of dx dy / (dx + dy), even with tight bounds."""
        values = self._sweep.values
        if values.shape[1] != 2 or len(values) < max(self._record.problem.points, 3):
            return
        steps = np.abs(np.diff(normalised(values[np.argsort(values[:, 0])]), axis=0))
        # The widest may be breaks, which more points would not narrow.
        usual_gap = np.quantile(steps.prod(axis=1) / steps.sum(axis=1), 0.9)
        count = 1 + int(len(steps) * usual_gap / (SETTINGS.sampling_share * front_gap))
        if count > len(values) and not self._sweep.is_discrete:
            self._sweep.spread(min(count, self._most_points), deadline)

    def _open_boxes(
        self, front_gap: float, most_tries: int, deadline: Deadline
    ) -> Iterator[tuple[Floats, Enclosure]]:
        """The widest first. Each that is given counts as tried."""

        def may_try(corner: Floats) -> bool:
            return self._tries[corner.tobytes()] < most_tries

        while corners := _widest(self._sweep.enclosure(), front_gap, may_try):
            for done, corner in enumerate(corners):
                if self._is_over(deadline):
                    return
                self._sweep.report("boxes", done / len(corners))
                enclosure = self._sweep.enclosure()
                self._tries[corner.tobytes()] += 1
                if not enclosure.is_stale(corner) and enclosure.widths_of(corner[None])[0] > front_gap:
                    yield corner, enclosure

    def _is_over(self, deadline: Deadline) -> bool:
        return deadline.passed or len(self._sweep.points) >= self._most_points

    def _solve(
        self, corner: Floats, place: Floats, slack: Floats, depth: Depth, deadline: Deadline
    ) -> Point[Item] | None:
        with self._record.aiming_at(_gap_for(corner, slack)):
            return self._sweep.minimiser.minimise(self._subproblem(corner, place), depth, deadline)

    def _prove_alone(self, corner: Floats, inset: Floats, deadline: Deadline, *, is_tilted: bool) -> None:
        """Such a proof is slow, so it is no finer than its box needs."""
        with self._record.aiming_at(_gap_for(corner, inset), may_widen=True):
            subproblem = self._subproblem(corner, corner - inset)
            weights = self._tilted(subproblem, corner) if is_tilted else subproblem.weights
            alone = replace(subproblem, weights=weights, needs_own_bound=True)
            self._sweep.minimiser.minimise(alone, Depth.THOROUGH, deadline)

    def _subproblem(self, corner: Floats, place: Floats) -> Subproblem:
        """Of the first objective in which the box ends, with the others held to the place."""
        objective = int(np.isfinite(corner).argmax())
        epsilons = self._sweep.within_limits(place)
        epsilons[objective] = np.inf
        return self._sweep.subproblem(epsilons, objective)

    def _tilted(self, subproblem: Subproblem, corner: Floats) -> Floats:
        """On a curve, as high a price as the known points allow. The bound then serves lower boxes too."""
        if len(corner) > 2 or not np.isfinite(corner).all():
            return subproblem.weights
        beyond = self._sweep.values[self._sweep.values[:, 0] > corner[0]]
        if not len(beyond):
            return subproblem.weights
        slopes = (beyond[:, 0] - corner[0]) / (corner[1] - beyond[:, 1])
        weights = subproblem.weights.copy()
        weights[1] = SETTINGS.tilt_share * slopes.min()
        return weights


def _gap_for(corner: Floats, slack: Floats) -> float:
    objective = np.isfinite(corner).argmax()
    return float(slack[objective] / max(abs(corner[objective]), slack[objective]))


def _widest(enclosure: Enclosure, front_gap: float, may_try: Callable[[Floats], bool]) -> list[Floats]:
    """High corners come first, since the bound from one may empty the boxes below it."""
    is_open = (enclosure.widths > front_gap) & np.array(list(map(may_try, enclosure.corners)))
    if front_gap:
        is_open &= enclosure.widths >= SETTINGS.round_share * enclosure.widths[is_open].max(initial=0.0)
    corners = enclosure.corners[is_open]
    heights = np.minimum(normalised(corners, enclosure.values), 2.0)[:, 1:].sum(axis=1)
    return list(corners[np.argsort(-heights, kind="stable")])


def _middle(corner: Floats, enclosure: Enclosure) -> Floats:
    """The mean of the points that make the corner."""
    return np.where(np.isfinite(corner), _makers(corner, enclosure).mean(axis=0), np.inf)


def _own_width(corner: Floats, enclosure: Enclosure) -> float:
    """About what it would be if the front ran flat between the points that make the corner."""
    sides = (corner - _makers(corner, enclosure).min(axis=0)) / enclosure.ranges
    sides = sides[np.isfinite(sides) & (sides > 0)]
    return float(1 / np.sum(1 / sides)) if len(sides) else 0.0


def _makers(corner: Floats, enclosure: Enclosure) -> Floats:
    return enclosure.values[np.all(enclosure.values <= corner, axis=1)]
