"""Dempster-Shafer structures of equally likely focal elements, as probability boxes (Ferson et al. 2003)."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import reduce

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.uncertainty import Dependence


@dataclass(frozen=True, eq=False)
class PBox:
    """Of n equal slices of probability, slice i lies between `left[i]` and `right[i]`. Both rise."""

    left: Floats
    right: Floats

    @classmethod
    def of_focal_elements(cls, lows: Floats, highs: Floats, count: int | None = None) -> "PBox":
        """With `count`, a multiple of it is condensed outwards, so that the box can only widen."""
        count = count or lows.size
        return cls(
            np.sort(lows, axis=None).reshape(count, -1)[:, 0],
            np.sort(highs, axis=None).reshape(count, -1)[:, -1],
        )

    @classmethod
    def of_quantiles(cls, quantile: Callable[[Floats], Floats], count: int) -> "PBox":
        edges = quantile(np.linspace(0, 1, count + 1))
        return cls(edges[:-1], edges[1:])

    @classmethod
    def of_interval(cls, low: float, high: float, count: int) -> "PBox":
        return cls(np.full(count, float(low)), np.full(count, float(high)))

    @classmethod
    def of_triangle(cls, low: float, peak: float, high: float, count: int) -> "PBox":
        """A fuzzy number's focal elements are its cuts, each taken at the foot of its slice."""
        levels = np.arange(count) / count
        return cls.of_focal_elements(low + levels * (peak - low), high - levels * (high - peak))

    def __len__(self) -> int:
        return len(self.left)

    @property
    def mean_range(self) -> tuple[float, float]:
        return float(self.left.mean()), float(self.right.mean())

    @property
    def central_mean(self) -> float:
        """A box with no higher quantile and a lower one (eq. 46 of Zhai and Shi) has a lower central mean,
        and boxes that cross are told apart too.
        """
        return sum(self.mean_range) / 2

    def scaled(self, factor: float, shift: float = 0.0) -> "PBox":
        left, right = (self.left, self.right) if factor >= 0 else (self.right[::-1], self.left[::-1])
        return PBox(factor * left + shift, factor * right + shift)

    def quadratic(self, slope: float, bend: float) -> "PBox":
        """slope x + bend x². Slice i of any consistent distribution lies within slice i of the box."""
        vertex = np.clip(-slope / (2 * bend), self.left, self.right) if bend else self.left
        values = [(slope + bend * x) * x for x in (self.left, self.right, vertex)]
        return PBox.of_focal_elements(np.min(values, axis=0), np.max(values, axis=0))

    def plus(self, other: "PBox", dependence: Dependence) -> "PBox":
        return _combined(self, other, np.add, dependence)

    def minus(self, other: "PBox", dependence: Dependence) -> "PBox":
        mirrored: dict[Dependence, Dependence] = {"perfect": "opposite", "opposite": "perfect"}
        return self.plus(other.scaled(-1), mirrored.get(dependence, dependence))

    def times(self, other: "PBox", dependence: Dependence) -> "PBox":
        if dependence == "unknown" and min(self.left[0], other.left[0]) < 0:
            # Fréchet's bounds need a product that rises in both factors, and the whole range always holds.
            corners = np.outer([self.left[0], self.right[-1]], [other.left[0], other.right[-1]])
            return PBox.of_interval(corners.min(), corners.max(), len(self))
        return _combined(self, other, np.multiply, dependence)

    def surely_at_most(self, limit: Floats | float) -> Floats:
        """The lower probability that the value does not exceed the limit."""
        return np.asarray(self.right.searchsorted(limit, "right") / len(self))

    def surely_between(self, low: float, high: float) -> float:
        return max(float(self.surely_at_most(high)) - self.left.searchsorted(low) / len(self), 0.0)

    def upper_quantile(self, probability: float) -> float:
        """The least limit that holds with this lower probability."""
        return float(self.right[max(int(np.ceil(probability * len(self) - 1e-9)) - 1, 0)])


def total(boxes: Iterable[PBox], dependence: Dependence) -> PBox:
    """Each step condenses, so the work grows linearly with the number of boxes."""
    return reduce(lambda so_far, box: so_far.plus(box, dependence), boxes)


def _combined(a: PBox, b: PBox, operation: np.ufunc, dependence: Dependence) -> PBox:
    count = len(a)
    if dependence == "unknown":
        # Williamson and Downs (1990): slices j and k bound j + k from below, and j + k - n + 1 from above.
        i, j = np.arange(count)[:, None], np.arange(count)
        lows = np.where(j <= i, operation(a.left[j], b.left[(i - j) % count]), -np.inf)
        highs = np.where(j >= i, operation(a.right[j], b.right[(i - j - 1) % count]), np.inf)
        return PBox(lows.max(axis=1), highs.min(axis=1))
    pair = operation.outer if dependence == "independent" else operation
    order = slice(None, None, -1 if dependence == "opposite" else 1)
    ends = [(a.left, b.left), (a.right, b.right)] + (
        [] if operation is np.add else [(a.left, b.right), (a.right, b.left)]
    )
    corners = [pair(x, y[order]) for x, y in ends]
    return PBox.of_focal_elements(np.min(corners, axis=0), np.max(corners, axis=0), count)
