"""How the solutions of quadratic equations depend on coefficients that lie within ranges.

Around a centre, the unknowns move by e = -J⁻¹ (what the coefficients' changes add to first order + q), where
q holds the products of two changes. That is exact, and it holds for every solution, however many there are.
"""

from dataclasses import dataclass

import numpy as np

from gridfront._arrays import Floats
from gridfront.hybrid.methods.slack_response.enclosures.intervals import Intervals, image
from gridfront.hybrid.methods.slack_response.enclosures.remainders import Remainder
from gridfront.hybrid.methods.slack_response.settings import SETTINGS

_NEWTON_STEPS = 3
_ROOM = 1e-9


@dataclass(frozen=True, eq=False)
class QuadraticEquations:
    """`linear @ x + weights @ (a * b) = constants`, where `(a, b)` is the coefficients and `factors @ x`.

    So in the first products a coefficient multiplies a form of x, and in the others two such forms meet.
    """

    linear: Floats
    weights: Floats
    factors: Floats
    constants: Floats


@dataclass(frozen=True, eq=False)
class TaylorModel:
    """`value + slopes @ (the coefficients' changes)`, give or take the remainder."""

    value: float
    slopes: Floats
    remainder: Remainder


class Expansion:
    """Around the coefficients at a `centre`, and the solution that Newton's method comes near from zero."""

    def __init__(self, equations: QuadraticEquations, centre: Floats) -> None:
        self._factors, self._centre = equations.factors, centre
        # Of both factors of each product, on the unknowns.
        self._left, self._right = np.split(np.pad(equations.factors, ((len(centre), 0), (0, 0))), 2)
        self._x = self._step = np.zeros(len(equations.linear))
        for _ in range(_NEWTON_STEPS):
            self._x = self._x + self._step
            a, b = np.split(np.append(centre, equations.factors @ self._x), 2)
            slopes = a[:, None] * self._right + b[:, None] * self._left
            inverse = np.linalg.inv(equations.linear + equations.weights @ slopes)
            self._step = inverse @ (
                equations.constants - equations.linear @ self._x - equations.weights @ (a * b)
            )
        # By how much the unknowns move with each product, and with each coefficient.
        self._by_product = -inverse @ equations.weights
        self._partners = b[: len(centre)]
        self._by_coefficient = self._by_product[:, : len(centre)] * self._partners

    def enclosed(self, coefficients: Intervals, factors: Intervals) -> Intervals:
        """Narrower ranges for the factors of all solutions that have them within these (Krawczyk 1969)."""
        count, by_product = len(self._centre), self._factors @ self._by_product
        middle = Intervals.around(self._factors @ (self._x + self._step), np.full(len(by_product), _ROOM))
        first_order = (coefficients - self._centre) * self._partners
        first_order = Intervals.joined(first_order, Intervals(*np.zeros((2, len(self._left) - count))))
        for _ in range(SETTINGS.enclosure_steps):
            a, b = self._changes(coefficients, factors)
            before, factors = factors, factors & (middle + image(by_product, first_order + a * b))
            if not factors.radius.sum() < SETTINGS.settled_enclosure * before.radius.sum():
                break
        return factors

    def taylor_model(
        self, form: Floats, coefficients: Intervals, factors: Intervals, changes: Floats, one: Floats
    ) -> TaylorModel:
        """Of `form @ x`. Its remainder is in coordinates y, of which `changes` and 1 are linear forms."""
        count, prices = len(self._centre), form @ self._by_product
        # Each factor's change is a form of y, and a form of the products q.
        moves = self._by_coefficient @ changes + np.outer(self._step, one)
        left, right = np.split(np.vstack([changes, self._factors @ moves]), 2)
        left_by_q, right_by_q = self._left @ self._by_product, self._right @ self._by_product
        a, b = self._changes(coefficients, factors)
        most_q, of_q = (a * b).magnitude, (left_by_q.T * prices) @ right_by_q
        remainder = Remainder(
            quadratic=(left.T * prices) @ right,
            left=(right_by_q.T * prices) @ left + (left_by_q.T * prices) @ right,
            right=np.vstack([changes * b.magnitude[:count, None], np.outer(most_q[count:], one)]),
            constant=float(most_q @ np.abs(of_q + of_q.T) @ most_q / 2),
        )
        return TaylorModel(float(form @ (self._x + self._step)), form @ self._by_coefficient, remainder)

    def _changes(self, coefficients: Intervals, factors: Intervals) -> tuple[Intervals, Intervals]:
        both = Intervals.joined(coefficients - self._centre, factors - self._factors @ self._x)
        return both[: len(self._left)], both[len(self._left) :]
