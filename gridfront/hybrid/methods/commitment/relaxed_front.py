"""The front of a fleet's LP, as far as a few solves have shown it."""

import numpy as np

from gridfront._arrays import Floats
from gridfront.hybrid.methods.commitment.priced_places import Place
from gridfront.hybrid.methods.commitment.settings import SETTINGS
from gridfront.solvers.front.archive import Archive, Point
from gridfront.solvers.front.placement import even_epsilons
from gridfront.solvers.front.spread import normalised


class RelaxedFront:
    """A level is a value of the second objective, and a price is what a unit of that costs in the first."""

    def __init__(self) -> None:
        # Each point's item is the price at which it is least.
        self._archive: Archive[float] = Archive(np.zeros(2))
        self._tried: set[float] = set()
        self._lowest = np.inf

    @property
    def is_a_curve(self) -> bool:
        return bool(self._archive.points) and self._lowest < self._archive.values[:, 1].max()

    @property
    def lowest(self) -> float:
        """The level at which the front is to end."""
        return self._lowest

    def begin(self, first: Floats, second: Floats, end_share: float) -> list[float]:
        """From the least of each objective. Gives a middling price and a steep one, to be solved for next.

        The front ends this share of its least level above that. The second end may lie at any cost.
        """
        self._archive.add_point(Point(first, 0.0))
        self._lowest = min(second[1] + end_share * abs(second[1]), (first[1] + second[1]) / 2)
        if not self.is_a_curve:
            return []
        price = max(second[0] - first[0], SETTINGS.least_range_share * abs(first[0])) / (first[1] - second[1])
        return [price, SETTINGS.steep_factor * price]

    def add(self, places: list[Place]) -> None:
        for place in places:
            if place.relaxed is not None:
                self._archive.add_point(Point(place.relaxed[:2], float(place.asked.weights[1])))

    def longest_chords(self) -> list[float]:
        """The prices of up to two that are long and untried."""
        whole = self._whole()
        lengths = np.linalg.norm(np.diff(normalised(self._cut(whole)), axis=0), axis=1)
        long = np.flatnonzero(lengths > SETTINGS.longest_chord_share * lengths.sum())
        prices = [
            price
            for price in _slopes(whole)[long[np.argsort(-lengths[long])]].tolist()
            if price not in self._tried
        ]
        self._tried.update(prices[:2])
        return prices[:2]

    def even_levels(self, count: int) -> Floats:
        """Between the ends of so many even points."""
        values = np.unique(self._cut(self._whole()), axis=0)
        return even_epsilons(values, np.zeros((0, 2)), count, -1.0)[1:-1] if len(values) > 1 else np.zeros(0)

    def price_at(self, level: float) -> float:
        """An estimate, between the prices of the points and the slopes of their chords."""
        if not self.is_a_curve:
            return 0.0
        whole = self._whole()
        solved = [(point.values[1], point.item) for point in self._archive.points]
        chords = zip((whole[1:, 1] + whole[:-1, 1]) / 2, _slopes(whole), strict=True)
        levels, prices = np.array(sorted([*solved, *chords])).T
        return float(np.interp(level, levels, prices))

    def _whole(self) -> Floats:
        """By rising level. Below its last point it goes on along that point's tangent."""
        values = self._archive.values
        last = self._archive.points[int(values[:, 1].argmin())]
        if (beyond := last.values[1] - self._lowest) > 0:
            values = np.vstack([values, [last.values[0] + last.item * beyond, self._lowest]])
        return values[np.argsort(values[:, 1])]

    def _cut(self, whole: Floats) -> Floats:
        """With the points below the lowest level moved up to it."""
        levels = whole[:, 1].clip(min=self._lowest)
        return np.column_stack([np.interp(levels, whole[:, 1], whole[:, 0]), levels])


def _slopes(values: Floats) -> Floats:
    return np.asarray(-np.diff(values[:, 0]) / np.diff(values[:, 1]))
