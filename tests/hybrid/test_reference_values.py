"""The expected values come from separately written Ipopt and HiGHS models of the same data."""

from pathlib import Path

import numpy as np
import pytest

import gridfront
from gridfront.solvers.front.spread import normalised


def test_the_day_has_fifty_even_checked_and_proven_points(day_front):
    front = day_front.front()
    assert (day_front.status, len(front)) == ("optimal", 50)
    assert front.gap.max() <= 1e-4
    assert (front.lower_bound <= front.cost).all()
    assert (front.cost.min(), front.emission.min()) == pytest.approx((42_971.84, 52_304.21), rel=1e-6)
    for index, point in enumerate(day_front.points):
        report = gridfront.check(day_front.case, day_front.schedule(index))
        assert report.max_violation == point.max_violation <= 1e-6
        assert report.values["cost"] == point.values["cost"]
    steps = np.linalg.norm(np.diff(normalised(front[["cost", "emission"]].to_numpy()), axis=0), axis=1)
    # The compromise has taken the place of its nearest point, so the steps to its sides count together.
    beside = [day_front.compromise - 1, day_front.compromise]
    steps[beside] = steps[beside].mean()
    assert steps.max() < 1.15 * steps.min()


@pytest.mark.parametrize("method", ["exact", "hybrid"])
@pytest.mark.parametrize(
    ("name", "overrides", "cost", "emission"),
    [
        ("six-unit-storage", {"storage.enabled": False}, 43_245.80, 52_993.37),
        ("eed6", {}, 605.99837, 0.19417851),
        ("eed6", {"network.model": "none"}, 600.11141, 0.19420294),
    ],
)
def test_extremes(name, overrides, cost, emission, method):
    result = gridfront.solve(gridfront.load(name, overrides), points=2, method=method)
    assert result.status == "optimal"
    assert (result.points[0].values["cost"], result.points[1].values["emission"]) == pytest.approx(
        (cost, emission), rel=1e-6
    )


@pytest.mark.parametrize(("storage", "cost"), [(True, 48_115.05), (False, 48_688.22)])
def test_least_cost_under_an_emission_limit(storage, cost):
    case = gridfront.load("six-unit-storage", {"storage.enabled": storage})
    (point,) = gridfront.solve(case, limit={"emission": 58_121.52}).points
    assert (point.values["cost"], point.lower_bound) == pytest.approx((cost, cost), rel=1e-6)
    assert point.values["emission"] <= 58_121.52 + 1e-5


def test_a_limit_on_cost_minimises_emission():
    result = gridfront.solve("six-unit-storage", limit={"cost": 48_115.05})
    assert (result.status, result.objectives) == ("optimal", ("emission", "cost"))
    assert result.points[0].lower_bound == pytest.approx(58_121.52, rel=1e-6)


def test_the_papers_table_3_replays_and_fails_in_hour_3():
    table = Path(__file__).parents[2] / "examples" / "cheng_2018_table3.csv"
    report = gridfront.check("six-unit-storage", table, tolerance=0.05)
    assert (report.values["cost"], report.values["emission"]) == pytest.approx(
        (50_803.78, 58_121.52), abs=0.005
    )
    assert [(v.constraint, v.period, round(v.amount, 1)) for v in report.violations] == [("balance", 3, 1.2)]
    assert gridfront.check("six-unit-storage", table).violations[0].period == 3
