"""The enclosure of a front, by hand and against enumeration."""

from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest

import gridfront
from gridfront.solvers.front.archive import Bound, bound_everywhere
from gridfront.solvers.front.corners import upper_corners
from gridfront.solvers.front.decision import Preference
from gridfront.solvers.front.enclosure import Enclosure
from gridfront.solvers.front.indicators import missed_stretches, non_dominated, proven_intervals
from gridfront.solvers.front.least_score import least_score
from gridfront.solvers.front.volume import scaled_hypervolume
from gridfront.solvers.front.whole import whole_front

INF = np.inf
ENDS = [bound_everywhere(weights, 0.0) for weights in np.eye(2)]
LINE = bound_everywhere(np.array([1.0, 10.0]), 100.0)


def on_the_line(*bounds):
    """Three points of x + 10 y = 100."""
    return Enclosure(np.array([[0, 10], [20, 8], [100, 0.0]]), bounds, np.full(2, 1e-4))


def test_the_gap_of_a_straight_front_by_hand():
    # (60, 4) is on the line, and beats (20, 8) and (100, 0) each by 0.4 of a range.
    enclosure = on_the_line(*ENDS, LINE)
    assert enclosure.widths == pytest.approx([0, 0.1, 0.4, 0])
    assert not enclosure.is_complete
    # The points cover 0.2 × 0.1 + 0.8 × 0.3 + 0.1 × 1.1 of the square of 1.1, and the line all but a half.
    assert whole_front(enclosure).hypervolume == pytest.approx((0.37, 0.71), abs=2e-3)
    assert whole_front(enclosure).hypervolume[1] >= 0.71


def test_a_bound_under_an_epsilon_closes_only_what_lies_below_it():
    empty_below_7 = Bound(np.array([1.0, 0.0]), 100.0, np.array([INF, 7.0]))
    assert on_the_line(*ENDS, LINE, empty_below_7).widths == pytest.approx([0, 0.1, 0.1, 0])


def test_a_front_with_an_unbounded_end_has_no_gap():
    assert whole_front(on_the_line(ENDS[0], LINE)).gap is None


@pytest.mark.parametrize("objectives", [2, 3, 4])
def test_a_place_is_below_a_corner_exactly_if_no_point_covers_it(objectives):
    values = np.random.default_rng(objectives).integers(0, 6, (14, objectives)).astype(float)
    corners = upper_corners(values)
    for place in product(range(-1, 7), repeat=objectives):
        assert np.all(place < corners, axis=1).any() != np.all(values <= place, axis=1).any()


def test_the_best_score_that_a_line_allows_by_hand():
    # Aiming at (0, 0) with equal weights, the best place has the same share of both ranges.
    enclosure = on_the_line(*ENDS, LINE)
    hope = least_score(enclosure, Preference("reference", np.ones(2), np.zeros(2)).score_on(enclosure.values))
    assert hope.values == pytest.approx([50, 5], rel=1e-4)
    assert 0.4999 < hope.bound <= 0.5 + 1e-6


def test_topsis_by_hand():
    # Scaled, (0.4, 0.4) is 0.566 from the best and 0.849 from the worst. (0.1, 0.65) is 0.658 and 0.966.
    front = np.array([[0, 10], [1, 6.5], [4, 4], [10, 0.0]])
    assert Preference("topsis", np.ones(2)).score_on(front)(front) == pytest.approx(
        [0.5, 0.4051, 0.4, 0.5], abs=1e-4
    )
    assert [Preference(rule, np.ones(2)).choice(front) for rule in ("topsis", "fuzzy")] == [2, 1]


def test_the_indicators_against_a_known_front_lie_in_their_intervals():
    enclosure = on_the_line(*ENDS, LINE)
    claimed = np.array([[10, 10], [60, 5.0], [100, 1]])
    intervals = proven_intervals(claimed, enclosure.values, enclosure.floor)
    along = np.linspace(0, 1, 1001)
    true_front = np.column_stack([along, 1 - along])
    scaled = claimed / [100, 10]
    epsilon = (scaled[None] - true_front[:, None]).max(axis=2).min(axis=1).max()
    distance = np.linalg.norm(scaled[:, None] - true_front, axis=2).min(axis=1).mean()
    ratio = scaled_hypervolume(scaled, true_front) / 0.71
    for name, true_value in (
        ("additive_epsilon", epsilon),
        ("mean_distance", distance),
        ("hypervolume_ratio", ratio),
    ):
        assert intervals[name][0] <= true_value <= intervals[name][1]
    assert intervals["additive_epsilon"][1] == pytest.approx(epsilon, abs=3e-3)
    assert intervals["hypervolume_ratio"][0] == pytest.approx(ratio, abs=3e-3)


def test_the_holes_of_a_surface_are_named_apart():
    surface = np.array([[a, b, 12 - a - b] for a in range(13) for b in range(13 - a)], dtype=float)
    assert not missed_stretches(surface[::2], surface)
    patches = missed_stretches(surface[(surface[:, 0] < 8) & (surface[:, 1] < 8)], surface)
    assert sorted(patch.mean(axis=0).argmax() for patch in patches) == [0, 1]
    assert all(np.ptp(patch, axis=0).max() <= 4 for patch in patches)


def choices(*values):
    model = pyo.ConcreteModel()
    model.take = pyo.Var(range(len(values)), domain=pyo.Binary)
    model.one = pyo.Constraint(expr=sum(model.take.values()) == 1)
    model.f = pyo.Objective(
        range(2), rule=lambda _, j: sum(row[j] * model.take[k] for k, row in enumerate(values))
    )
    return model


@pytest.mark.parametrize("points", [50, "all"])
@pytest.mark.parametrize("middle", [(1010, 1990), (1000.1 + 1 / 3, 1999.9 - 1 / 7)])
def test_a_point_close_to_an_end_is_found(points, middle):
    found = gridfront.epsilon_front(choices((1000, 2000), middle, (2000, 1000)), points=points)
    assert found.front().to_numpy()[:, :2] == pytest.approx(np.array([(1000, 2000), middle, (2000, 1000)]))
    assert (found.complete, found.front_gap) == (True, 0)
    assert found.hypervolume[0] == found.hypervolume[1]


def test_a_front_that_was_cut_to_fewer_points_is_not_complete():
    found = gridfront.epsilon_front(choices((1000, 2000), (1010, 1990), (2000, 1000)), points=2)
    assert not found.complete
    assert found.front_gap >= 0.01


def knapsack(seed, objectives, items=10):
    rng = np.random.default_rng(seed)
    profits = (
        rng.integers(1, 30, (objectives, items)) if seed % 2 else rng.uniform(1, 30, (objectives, items))
    )
    weights = rng.integers(1, 20, items)
    model = pyo.ConcreteModel()
    model.take = pyo.Var(range(items), domain=pyo.Binary)

    def total(amounts):
        return sum(amount * model.take[k] for k, amount in enumerate(amounts.tolist()))

    model.fits = pyo.Constraint(expr=total(weights) <= weights.sum() // 2)
    model.f = pyo.Objective(range(objectives), rule=lambda _, j: total(profits[j]), sense=pyo.maximize)
    packings = np.array(list(product((0, 1), repeat=items)))
    return model, -non_dominated(-1.0 * packings[packings @ weights <= weights.sum() // 2] @ profits.T)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("objectives", [2, 3, 4])
def test_all_points_of_a_knapsack_are_those_of_enumeration(seed, objectives):
    model, true_front = knapsack(seed, objectives)
    found = gridfront.epsilon_front(model, points="all")
    assert found.complete
    assert found.front().to_numpy()[:, :objectives] == pytest.approx(true_front)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("objectives", [2, 3])
@pytest.mark.parametrize("front_gap", [None, 0.1])
def test_no_packing_beats_a_few_points_by_more_than_their_gap(seed, objectives, front_gap):
    model, true_front = knapsack(seed, objectives, items=12)
    found = gridfront.epsilon_front(model, points=objectives + 1, front_gap=front_gap)
    values = found.front().to_numpy()[:, :objectives]
    lead = ((true_front[:, None] - values) / np.ptp(values, axis=0)).max(axis=2).min(axis=1).max()
    assert lead - 1e-9 <= found.front_gap <= (front_gap or INF)
    least, most = found.hypervolume
    assert least - 1e-9 <= scaled_hypervolume(-true_front, -values) <= most + 1e-9


def test_all_points_of_a_continuous_front_end_in_the_usual_front_and_a_note():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(1, 2))
    model.gain = pyo.Objective(expr=model.x, sense=pyo.maximize)
    model.waste = pyo.Objective(expr=3 * model.x)
    found = gridfront.epsilon_front(model, points="all")
    assert not found.complete
    assert np.diff(found.front()["gain"]) == pytest.approx(np.full(49, -1 / 49), rel=0.1)
    assert "More may lie with gain above" in found.notes[0]
