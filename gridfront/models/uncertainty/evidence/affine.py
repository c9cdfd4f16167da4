"""Extended affine arithmetic: quadratic forms in noise symbols that lie from -1 to 1."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.uncertainty import Dependence
from gridfront.models.uncertainty.evidence.pbox import PBox, total


@dataclass(frozen=True, eq=False)
class QuadraticForm:
    """centre + linear · ε + εᵀ quadratic ε"""

    centre: float
    linear: Floats
    quadratic: Floats

    @classmethod
    def affine(cls, centre: float, linear: Floats) -> "QuadraticForm":
        return cls(centre, linear, np.zeros((len(linear), len(linear))))

    @classmethod
    def sum_of_squares(cls, weights: Floats, centres: Floats, linears: Floats) -> "QuadraticForm":
        """Σ weight (centre + linear · ε)². For a grid's loss these are eqs. 31 to 33 of Zhai and Shi."""
        return cls(
            float(weights @ centres**2), 2 * (weights * centres) @ linears, (linears.T * weights) @ linears
        )

    def __add__(self, other: "QuadraticForm") -> "QuadraticForm":
        return QuadraticForm(
            self.centre + other.centre, self.linear + other.linear, self.quadratic + other.quadratic
        )

    def __mul__(self, other: "QuadraticForm") -> "QuadraticForm":
        """Eq. 24, which is exact for two affine forms and drops terms beyond the second order."""
        quadratic = (
            other.centre * self.quadratic
            + self.centre * other.quadratic
            + np.outer(self.linear, other.linear)
        )
        return QuadraticForm(
            self.centre * other.centre, other.centre * self.linear + self.centre * other.linear, quadratic
        )

    def at(self, noise: Floats) -> Floats:
        """For rows of values of the symbols."""
        return self.centre + noise @ self.linear + np.sum(noise @ self.quadratic * noise, axis=-1)

    def box(self, symbols: Sequence[PBox], dependence: Dependence) -> PBox:
        """Each symbol's own terms are taken together. Products of two symbols enter by their range."""
        own = self.quadratic.diagonal()
        # A term that falls with its symbol turns a perfect dependence into another, which is then left open.
        is_kept = dependence in ("independent", "unknown") or np.all(self.linear >= 2 * np.abs(own))
        parts = [
            box.quadratic(slope, bend) for box, slope, bend in zip(symbols, self.linear, own, strict=True)
        ]
        summed, crossed = (
            total(parts, dependence if is_kept else "unknown"),
            np.abs(self.quadratic).sum() - np.abs(own).sum(),
        )
        return PBox(summed.left + self.centre - crossed, summed.right + self.centre + crossed)
