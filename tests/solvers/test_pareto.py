from itertools import combinations

import numpy as np
import pytest

from gridfront.solvers.front.archive import Archive, Bound, Point
from gridfront.solvers.front.decision import RULES, Preference, entropy_weights
from gridfront.solvers.front.indicators import hypervolume_ratio
from gridfront.solvers.front.spread import even_subset, normalised

INF = np.inf


def archive_with(*bounds):
    archive = Archive(np.ones(2))
    for weights, value, epsilons in bounds:
        archive.add_bound(Bound(np.array(weights, float), value, np.array(epsilons, float)))
    return archive


FRONT, EVEN = np.array([[100, 20], [120, 15], [150, 11], [200, 10.0]]), np.ones(2)


def sampled(rule, values, weights):
    return Preference(rule, weights, by_sample=True).choice(values)


def test_fuzzy_compromise_by_hand():
    # Memberships: 1 + 0, 0.8 + 0.5, 0.5 + 0.9, 0 + 1.
    assert [sampled("fuzzy", FRONT, weights) for weights in (EVEN, np.array([0.7, 0.3]))] == [2, 1]


def test_entropy_weights_by_hand():
    # Merits 1, 1/2, 0 and 0, 1, 1 have the entropies 0.57938 and 0.63093, whose mean is 0.60516. The usual
    # weights are 0.53264 and 0.46736, and the inverse ones 0.52130 and 0.47870.
    values = np.array([[0, 9], [1, 5], [2, 5.0]])
    first = 0.39484 * 0.53264 + 0.60516 * 0.52130
    assert entropy_weights(values) == pytest.approx([first, 1 - first], abs=1e-5)
    assert [sampled("entropy", values, weights) for weights in (EVEN, np.array([0.7, 0.3]))] == [
        1,
        0,
    ]


def test_grid_compromise_by_hand():
    # Cells are 25 by 2.5. The last point is 4 + 3 + 2 cells and 4 + 2 + 0 cells from the others, or 240.
    # The first is 0 + 2 + 4 and 2 + 3 + 4 cells away, or 172.5.
    assert sampled("grid", FRONT, EVEN) == 3


def test_knee_by_hand():
    # The extremes lie on x + y + 2 z = 2. The fifth point has the least plain sum, the fourth lies lowest.
    values = np.array(
        [[0, 0.5, 0.75], [0.5, 0, 0.75], [1, 1, 0], [0.5, 0.5, 0.1], [0.2, 0.2, 0.5], [0.1, 0.1, 1]]
    )
    assert sampled("knee", FRONT, EVEN) == 2
    assert sampled("knee", values, np.ones(3)) == 3


@pytest.mark.parametrize("method", RULES)
@pytest.mark.parametrize(
    "values", [[[5.0]], [[5.0, 5.0]], [[1.0, 2.0], [2.0, 1.0]], [[1.0, 2.0, 3.0], [2.0, 1.0, 3.0]]]
)
def test_every_method_takes_degenerate_fronts(method, values):
    assert sampled(method, np.array(values), np.ones(len(values[0]))) in range(len(values))


def test_hypervolume_ratio_by_hand():
    reference = np.array([[0, 10], [5, 5], [10, 0.0]])
    assert hypervolume_ratio(reference[1:2], reference) == pytest.approx(0.36 / 0.46)


def test_a_bound_counts_only_under_its_epsilons():
    archive = archive_with(([1, 2], 20, [INF, INF]), ([1, 0], 15, [INF, 4]))
    assert [archive.least(0, np.array([INF, epsilon])) for epsilon in (1, 4, 5, INF)] == pytest.approx(
        [18, 15, 10, -INF]
    )
    assert archive.gap(0, 20, np.array([INF, 4])) == pytest.approx(0.25)
    assert archive.excludes(np.array([14, 4]))
    assert not archive.excludes(np.array([15, 4]))


def test_a_bound_beaten_by_a_point_is_discarded():
    archive = archive_with(([1, 0], 15, [INF, INF]), ([0, 1], 1, [INF, INF]))
    archive.add_point(Point(np.array([14.0, 3.0]), None))
    archive.add_bound(Bound(np.ones(2), INF, np.full(2, 20.0)))
    assert (len(archive.refuted_bounds), len(archive.bounds)) == (2, 1)


def test_only_non_dominated_points_within_the_limits_are_kept():
    archive = Archive(np.ones(2), np.array([INF, 8]))
    for values in [[5, 5], [6, 6], [1, 9], [3, 7], [5 + 1e-12, 4], [3, 7 + 1e-12]]:
        archive.add_point(Point(np.array(values, float), None))
    assert archive.values.tolist() == [[3, 7], [5 + 1e-12, 4]]


def test_even_subset_equals_enumeration():
    x = np.sort(np.random.default_rng(0).random(11))
    values = np.column_stack([x, 1 - np.sqrt(x)])
    chains = [[0, *middle, 10] for middle in combinations(range(1, 10), 3)]
    best = min(chains, key=lambda chain: np.square(np.diff(normalised(values)[chain], axis=0)).sum())
    assert even_subset(values, 5).tolist() == best
