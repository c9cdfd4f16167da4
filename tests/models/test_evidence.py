"""Probability boxes and quadratic forms, by hand and against samples."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

from gridfront.data.records.weather import Wind
from gridfront.models.uncertainty.evidence.affine import QuadraticForm
from gridfront.models.uncertainty.evidence.boxes import case_boxes, wind_quantiles_mw
from gridfront.models.uncertainty.evidence.check_bounds import input_bounds
from gridfront.models.uncertainty.evidence.pbox import PBox, total
from tests.builders import random_evidence_case

A = PBox(np.array([0.0, 2.0]), np.array([1.0, 3.0]))
B = PBox(np.array([10.0, 30.0]), np.array([20.0, 50.0]))
SAMPLES = 20_000
# By the Dvoretzky-Kiefer-Wolfowitz inequality a sampled distribution is this close in all but 1e-6 of runs.
CLOSE = np.sqrt(np.log(2e6) / (2 * SAMPLES))


def slices(box):
    return np.column_stack([box.left, box.right]).tolist()


def holds(box, values):
    """Whether the distribution of the values lies between the two edges."""
    values, levels = np.sort(values), np.arange(len(box)) / len(box)
    below_left = values.searchsorted(box.left - 1e-9) / len(values)
    up_to_right = values.searchsorted(box.right + 1e-9) / len(values)
    inside = box.left[0] - 1e-9 <= values[0] and values[-1] <= box.right[-1] + 1e-9
    return inside and all(below_left <= levels + CLOSE) and all(up_to_right >= levels + 1 / len(box) - CLOSE)


@pytest.mark.parametrize(
    ("dependence", "added", "taken", "multiplied"),
    [
        # All four pairs: sums [10, 21], [12, 23], [30, 51] and [32, 53], condensed two by two.
        ("independent", [[10, 23], [30, 53]], [[-50, -27], [-20, -7]], [[0, 50], [20, 150]]),
        ("perfect", [[10, 21], [32, 53]], [[-48, -27], [-20, -9]], [[0, 20], [60, 150]]),
        ("opposite", [[12, 23], [30, 51]], [[-50, -29], [-18, -7]], [[0, 50], [20, 60]]),
        # The upper half is at least the larger of 0 + 30 and 2 + 10, the lower at most min(1 + 50, 3 + 20).
        ("unknown", [[10, 23], [30, 53]], [[-50, -27], [-20, -7]], [[0, 50], [20, 150]]),
    ],
)
def test_each_dependence_by_hand(dependence, added, taken, multiplied):
    assert slices(A.plus(B, dependence)) == added
    assert slices(A.minus(B, dependence)) == taken
    assert slices(A.times(B, dependence)) == multiplied


def test_unknown_dependence_is_wider_than_independence():
    die = PBox(np.arange(3.0), np.arange(3.0))
    # The nine sums are 0, 1, 1 | 2, 2, 2 | 3, 3, 4. Opposite dice always give 2, and equal ones 0, 2 and 4.
    assert slices(die.plus(die, "independent")) == [[0, 1], [2, 2], [3, 4]]
    assert slices(die.plus(die, "unknown")) == [[0, 2], [1, 3], [2, 4]]


def test_structures_and_probabilities_by_hand():
    fuzzy = PBox.of_triangle(0, 4, 12, 4)
    assert slices(fuzzy) == [[0, 6], [1, 8], [2, 10], [3, 12]]
    assert (fuzzy.surely_at_most(9), fuzzy.surely_between(0.5, 11)) == (0.5, 0.5)
    assert (fuzzy.upper_quantile(0.5), fuzzy.upper_quantile(0.51), fuzzy.central_mean) == (8, 10, 5.25)


def test_wind_follows_the_cubic_curve():
    wind = Wind(rated_mw=56, scale_m_per_s=15, shape=2, rated_m_per_s=12, cut_out_m_per_s=20)
    speed = stats.weibull_min(2, scale=15).rvs(SAMPLES, np.random.default_rng(0))
    mw = 56 * np.clip((speed**3 - 27) / (12**3 - 27), 0, 1) * (speed < 20)
    assert holds(PBox.of_quantiles(partial(wind_quantiles_mw, wind), 100), mw)
    assert not holds(PBox.of_quantiles(partial(wind_quantiles_mw, wind), 100), 0.9 * mw)


def random_box(rng, count=25):
    low, peak, high = np.sort(rng.uniform(-1, 1, 3))
    kinds = [
        PBox.of_interval(low, high, count),
        PBox.of_triangle(low, peak, high, count),
        PBox.of_quantiles(stats.beta(*rng.uniform(0.5, 4, 2), loc=low, scale=high - low).ppf, count),
    ]
    return kinds[rng.choice(3, p=[0.2, 0.3, 0.5])]


def consistent_values(box, levels, rng):
    """Those of some distribution in the box, often one on its very edge."""
    share = rng.choice([0, 1, rng.random()])
    return ((1 - share) * box.left + share * box.right)[(levels * len(box)).astype(int)]


def dependent_levels(dependence, rng):
    first = (rng.permutation(SAMPLES) + 0.5) / SAMPLES
    choices = {"independent": rng.permutation(first), "perfect": first, "opposite": 1 - first}
    return first, choices.get(dependence, (rng.choice([1, -1]) * first + rng.integers(20) / 20) % 1)


@pytest.mark.parametrize("dependence", ["independent", "perfect", "opposite", "unknown"])
def test_consistent_outcomes_stay_inside(dependence):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        a, b = (random_box(rng).scaled(1, rng.integers(2)) for _ in range(2))
        x, y = map(partial(consistent_values, rng=rng), (a, b), dependent_levels(dependence, rng))
        assert holds(a.plus(b, dependence), x + y), seed
        assert holds(a.minus(b, dependence), x - y), seed
        assert holds(a.times(b, dependence), x * y), seed
        form = QuadraticForm(
            rng.normal(), rng.normal(size=2), rng.normal(size=(2, 2)) * rng.choice([0.01, 1])
        )
        a, b = random_box(rng), random_box(rng)
        noise = list(map(partial(consistent_values, rng=rng), (a, b), dependent_levels(dependence, rng)))
        assert holds(form.box([a, b], dependence), form.at(np.transpose(noise))), seed


@pytest.mark.parametrize("dependence", ["independent", "perfect", "opposite", "unknown"])
def test_boxes_narrow_with_more_focal_elements(dependence):
    for seed in range(10):
        widths = []
        for count in (5, 20, 100):
            rng = np.random.default_rng(seed)
            even = PBox.of_quantiles(stats.uniform.ppf, count)
            box = total([even, *(random_box(rng, count) for _ in range(3))], dependence)
            widths.append(np.mean(box.right - box.left))
        assert widths[0] > widths[1] > widths[2]


def test_a_product_of_affine_forms_is_exact():
    x, y = QuadraticForm.affine(2, np.array([1.0, 0])), QuadraticForm.affine(-1, np.array([3.0, 2]))
    # At (0.5, -1) the two are 2.5 and -1.5.
    assert (x * y + x).at(np.array([0.5, -1])) == pytest.approx(2.5 * -1.5 + 2.5)
    squares = QuadraticForm.sum_of_squares(
        np.array([1, 4.0]), np.array([2, -1.0]), np.array([[1, 0], [3, 2.0]])
    )
    assert squares.at(np.array([0.5, -1])) == pytest.approx(2.5**2 + 4 * 1.5**2)


@pytest.mark.parametrize("dependence", ["independent", "perfect", "opposite", "unknown"])
@pytest.mark.parametrize("method", ["follow", "fixed"])
def test_the_checkers_own_bounds_are_the_models_boxes(dependence, method):
    for seed in range(6):
        case = random_evidence_case(seed, method=method, dependence=dependence)
        boxes, bounds = case_boxes(case), input_bounds(case)
        centre_mw, vertex_mw = np.random.default_rng(seed).normal(0, 30, (2, len(case.network.branches)))
        pairs = [
            (boxes.net_load_boxes[0], bounds.net_load_mw[0]),
            (boxes.reserve_boxes[0], bounds.reserve_mw[0]),
            (boxes.flow_box(0, 2, -1), bounds.added_flow_mw(0, 2, -1)),
            (boxes.imbalance_box(0, centre_mw).scaled(-1), bounds.shortage_mw(0, centre_mw)),
        ]
        for box, structure in pairs:
            assert structure == pytest.approx(np.array([box.left, box.right]), abs=1e-9)
        assert bounds.drift(0, centre_mw, vertex_mw) == pytest.approx(boxes.drift(0, centre_mw, vertex_mw))
