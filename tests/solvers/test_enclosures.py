"""Ranges, enclosures and Taylor models, against sampled solutions and figures by hand."""

import numpy as np
import pytest
from scipy.optimize import fsolve

from gridfront.hybrid.methods.slack_response.enclosures.equations import Expansion, QuadraticEquations
from gridfront.hybrid.methods.slack_response.enclosures.intervals import Intervals, image
from gridfront.hybrid.methods.slack_response.enclosures.ranges import Limited, tightened_box
from gridfront.hybrid.methods.slack_response.enclosures.remainders import Remainder, dominating_weights
from gridfront.solvers.deadline import Deadline


def ends(intervals):
    return np.column_stack([intervals.lower, intervals.upper]).tolist()


def test_interval_arithmetic_by_hand():
    a, b = (
        Intervals(np.array([-1.0, 2]), np.array([3.0, 4])),
        Intervals(np.array([1.0, -5]), np.array([2.0, 3])),
    )
    assert ends(a * b) == [[-2, 6], [-20, 12]]
    assert ends(a - b) == [[-3, 2], [-1, 9]]
    assert ends(a.squared) == [[0, 9], [4, 16]]
    assert ends(a[1:].inverse) == [[0.25, 0.5]]
    assert ends(image(np.array([[2.0, -1]]), a)) == [[-6, 4]]
    assert (ends(a & b), ends(a | 5.0)) == ([[1, 2], [2, 3]], [[-1, 5], [2, 5]])


def test_a_box_is_tightened_to_the_corners_of_a_square():
    rows = Limited.between(np.array([[1.0, 1], [1, -1]]), 1.0, 3.0)
    box = tightened_box(rows, Intervals.around(0.0, np.full(2, 9.0)), 2, Deadline())
    assert ends(box) == [pytest.approx([1, 3], abs=1e-6), pytest.approx([-1, 1], abs=1e-6)]
    assert box.lower[0] <= 1 <= box.upper[1]


def size(remainder, y):
    products = np.abs(remainder.left @ y) @ np.abs(remainder.right @ y)
    return abs(y @ remainder.quadratic @ y) + products + remainder.constant


def test_the_taylor_model_of_a_quotient_by_hand():
    """x + c x = 1 around c = 0 gives 1 - c + c² - c³ + ..., and for |c| ≤ 0.2 it is within 1 ± 0.25."""
    equations = QuadraticEquations(np.eye(1), np.eye(1), np.eye(1), np.ones(1))
    expansion, coefficients = Expansion(equations, np.zeros(1)), Intervals.around(0.0, np.full(1, 0.2))
    factors = expansion.enclosed(coefficients, Intervals.around(0.0, np.full(1, 50.0)))
    assert ends(factors) == [pytest.approx([0.75, 1.25], abs=1e-3)]
    model = expansion.taylor_model(np.ones(1), coefficients, factors, np.eye(1, 2), np.eye(2)[1])
    assert (model.value, *model.slopes) == pytest.approx([1, -1])
    # At the lower end each term of the series is positive, so nothing is lost.
    assert size(model.remainder, np.array([-0.2, 1])) == pytest.approx(1.25 - 1.2, abs=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_solutions_lie_within_their_enclosure_and_their_taylor_model(seed):
    rng, count = np.random.default_rng(seed), 1 + seed % 2
    weights, forms = rng.normal(0, 0.2, (count, 2 * count)), rng.normal(0, 0.8, (3 * count, count))
    equations = QuadraticEquations(np.eye(count), weights, forms, rng.normal(0, 0.3, count))
    coefficients, centre = Intervals.around(0.0, np.full(count, 0.6)), rng.uniform(-0.3, 0.3, count)
    expansion, form, units = Expansion(equations, centre), rng.normal(size=count), np.eye(count + 1)
    factors = expansion.enclosed(coefficients, image(forms, Intervals.around(0.0, np.ones(count))))
    model = expansion.taylor_model(form, coefficients, factors, units[:-1], units[-1])
    for own in np.clip(rng.normal(0, 0.8, (30, count)), -0.6, 0.6):

        def residual(x, own=own):
            a, b = np.split(np.append(own, forms @ x), 2)
            return x + weights @ (a * b) - equations.constants

        x = fsolve(residual, np.zeros(count))
        assert np.all((factors.lower <= forms @ x) & (forms @ x <= factors.upper))
        error = form @ x - model.value - model.slopes @ (own - centre)
        assert abs(error) <= size(model.remainder, np.append(own - centre, 1)) + 1e-9


@pytest.mark.parametrize("seed", range(4))
def test_the_squares_bound_the_remainder_in_every_direction(seed):
    rng = np.random.default_rng(seed)
    remainder = Remainder(rng.normal(size=(2, 2)), *rng.normal(size=(2, 3, 2)), constant=0.0)
    forms, allowed = np.linalg.qr(rng.normal(size=(5, 2)))[0], np.diag([0.5, 0])
    weights = dominating_weights(remainder, allowed, forms)
    directions = [np.array([np.cos(rad), np.sin(rad)]) for rad in np.linspace(0, np.pi, 200)]
    shares = [size(remainder, y) / (y @ allowed @ y + weights @ (forms @ y) ** 2) for y in directions]
    assert 0.6 < max(shares) <= 1


def test_the_weights_of_one_product_by_hand():
    """|4 a b| ≤ 2 a² + 2 b², and no smaller sum of weights will do."""
    remainder = Remainder(np.zeros((3, 3)), np.array([[4.0, 0, 0]]), np.array([[0, 1.0, 0]]), 0.0)
    assert dominating_weights(remainder, np.zeros((3, 3)), np.eye(3)) == pytest.approx([2, 2, 0], abs=0.02)
