"""The front that prices trace on a large convex program."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Protocol

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.budget import Depth
from gridfront.solvers.driver.minimiser import Minimiser
from gridfront.solvers.driver.sweep import EpsilonSweep
from gridfront.solvers.front.archive import Item, Point
from gridfront.solvers.front.spread import normalised
from gridfront.solvers.front.subproblem import Subproblem
from gridfront.solvers.front.weights import along_chord

# Priced solves for each point of a front.
_PRICES_PER_POINT = 1.5


class PricedSolves(Protocol):
    """Records what it finds and proves, and gives the multipliers of each."""

    def __call__(
        self, step: str, subproblems: list[Subproblem], deadline: Deadline, *, breaks_ties: bool = False
    ) -> list[Floats | None]: ...


class PriceSweep(EpsilonSweep[Item]):
    """For one or two objectives. A price on the second gives a point of a convex front, and its tangent.

    Such a program has no row that joins all periods. Where the tangents show the front to be straight, a
    blend of two schedules fills it. Epsilons do only what is left.
    """

    def __init__(
        self,
        minimiser: Minimiser[Item],
        signed: Callable[[], AbstractContextManager[None]],
        solve: PricedSolves,
    ) -> None:
        """What it records within `signed` counts for its method."""
        super().__init__(minimiser)
        self._signed = signed
        self._solve = solve
        # The stretches that were solved at the price of their chord, with the multipliers.
        self._priced: dict[tuple[Point[Item], Point[Item]], Floats | None] = {}

    def find_extremes(self, depth: Depth, deadline: Deadline, *, breaks_ties: bool = True) -> None:
        if ends := [first for first in self._ends() if first not in self._sought]:
            subproblems = [self._alone(first, self._archive.limits) for first in ends]
            with self._signed():
                self._solve("extremes", subproblems, deadline, breaks_ties=True)
            self._sought |= set() if deadline.passed else set(ends)

    def pilot(self, count: int, deadline: Deadline) -> None:
        """Every solve is to give a point of the result."""

    def spread(self, count: int, deadline: Deadline) -> None:
        with self._signed():
            self._price_chords(count, deadline)
            for left, right, wanted in self._stretches(count):
                for share in np.linspace(0, 1, wanted + 2)[1:-1] if self._is_straight(left, right) else ():
                    self.blend(left, right, share, self._priced.get((left, right)))
        self._fill(count, count, deadline)
        self.thin(count)

    def _price_chords(self, count: int, deadline: Deadline) -> None:
        """At the price of its chord, the optimum lies between the ends of a stretch."""
        solves = 0
        while not deadline.passed:
            chords = [(left, right) for left, right, _ in self._stretches(count)]
            chords = [chord for chord in chords if chord not in self._priced]
            is_spent = solves >= _PRICES_PER_POINT * count and len(self._archive.points) >= count
            if not chords or is_spent:
                return
            weights = [along_chord(left.values, right.values) for left, right in chords]
            subproblems = [Subproblem(0, pair / pair[0], np.full(2, np.inf)) for pair in weights]
            found = self._solve("front", subproblems, deadline)
            self._priced |= dict(zip(chords, found, strict=True))
            solves += len(chords)

    def _stretches(self, count: int) -> list[tuple[Point[Item], Point[Item], int]]:
        """Neighbours that lack points between them, and how many, for `count` even ones."""
        points = sorted(self._archive.points, key=lambda point: point.values[0])
        if len(points) < 2:
            return []
        lengths = np.linalg.norm(np.diff(normalised(np.array([p.values for p in points])), axis=0), axis=1)
        wanted = np.floor(lengths / lengths.sum() * (count - 1) - 0.75).clip(min=0).astype(int)
        while len(points) + wanted.sum() < count:
            wanted[np.argmax(lengths / (wanted + 1))] += 1
        return [(points[k], points[k + 1], int(wanted[k])) for k in np.flatnonzero(wanted)]

    def _is_straight(self, left: Point[Item], right: Point[Item]) -> bool:
        """The gap of a blend is concave along the stretch, so it is nowhere twice that in the middle."""
        middle = (left.values + right.values) / 2
        return self._archive.gap(0, middle[0], np.array([np.inf, middle[1]])) <= self.record.gap / 2
