"""Interval arithmetic on arrays. Nothing is rounded outwards, so a proof must leave room for round-off."""

from dataclasses import dataclass

import numpy as np

from gridfront._arrays import Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class Intervals:
    """`&` is the intersection, and `|` the least interval that holds both."""

    lower: Floats
    upper: Floats

    @classmethod
    def around(cls, middle: Floats | float, radius: Floats) -> "Intervals":
        return cls(middle - radius, middle + radius)

    @classmethod
    def joined(cls, *parts: "Intervals") -> "Intervals":
        return cls(np.concatenate([own.lower for own in parts]), np.concatenate([own.upper for own in parts]))

    @property
    def middle(self) -> Floats:
        return (self.lower + self.upper) / 2

    @property
    def radius(self) -> Floats:
        return (self.upper - self.lower) / 2

    @property
    def magnitude(self) -> Floats:
        return np.maximum(-self.lower, self.upper)

    @property
    def squared(self) -> "Intervals":
        return Intervals(np.clip(0.0, self.lower, self.upper) ** 2, self.magnitude**2)

    @property
    def inverse(self) -> "Intervals":
        """Only of positive intervals."""
        assert np.all(self.lower > 0)
        return Intervals(1 / self.upper, 1 / self.lower)

    def where(self, mask: Mask, other: "_Operand") -> "Intervals":
        """These where the mask is set, and elsewhere the other."""
        other = _of(other)
        return Intervals(np.where(mask, self.lower, other.lower), np.where(mask, self.upper, other.upper))

    def __getitem__(self, places: slice | Ints | Mask) -> "Intervals":
        return Intervals(self.lower[places], self.upper[places])

    def __add__(self, other: "_Operand") -> "Intervals":
        other = _of(other)
        return Intervals(self.lower + other.lower, self.upper + other.upper)

    def __sub__(self, other: "_Operand") -> "Intervals":
        other = _of(other)
        return Intervals(self.lower - other.upper, self.upper - other.lower)

    def __mul__(self, other: "_Operand") -> "Intervals":
        other = _of(other)
        corners = [a * b for a in (self.lower, self.upper) for b in (other.lower, other.upper)]
        return Intervals(np.min(corners, axis=0), np.max(corners, axis=0))

    def __and__(self, other: "Intervals") -> "Intervals":
        return Intervals(np.maximum(self.lower, other.lower), np.minimum(self.upper, other.upper))

    def __or__(self, other: "_Operand") -> "Intervals":
        other = _of(other)
        return Intervals(np.minimum(self.lower, other.lower), np.maximum(self.upper, other.upper))


_Operand = Intervals | Floats | float


def _of(operand: _Operand) -> Intervals:
    return operand if isinstance(operand, Intervals) else Intervals(np.asarray(operand), np.asarray(operand))


def image(matrix: Floats, intervals: Intervals) -> Intervals:
    """The ranges of `matrix @ x`, for x within finite intervals."""
    return Intervals.around(matrix @ intervals.middle, np.abs(matrix) @ intervals.radius)
