"""The enclosure of a case's front, and the choice on it."""

import json
import logging
import time

import numpy as np
import pytest

import gridfront
from gridfront.solvers import progress
from gridfront.solvers.driver.minimiser import Minimiser
from tests.builders import make_case, trade_off, unit


def parabola():
    """With x MW of the clean unit, the cost is 1000 + 10 x + x² / 10, and the emission 100 - x."""
    dirty = unit("dirty", emission_lin_per_mwh=1)
    return make_case([100], [dirty, unit("clean", cost_lin_per_mwh=20, cost_quad_per_mw2h=0.1)])


def test_a_straight_front_of_five_points_has_a_gap_of_an_eighth():
    result = gridfront.solve(trade_off(), points=5, pick="grid")
    assert result.front_gap == pytest.approx(1 / 8, rel=1e-3)
    assert not result.complete


def test_a_front_gap_is_reached_and_holds_for_the_true_front():
    result = gridfront.solve(parabola(), points=5, front_gap=0.01)
    x = np.linspace(0, 100, 5001)
    true_front = np.column_stack([1000 + 10 * x + x**2 / 10, 100 - x])
    lead = ((result.values - true_front[:, None]) / [2000, 100]).max(axis=2).min(axis=1).max()
    assert 0.005 < lead <= result.front_gap <= 0.01
    assert result.status == "optimal"


# With s = x / 100, the scaled objectives are (s + s²) / 2 and 1 - s.
@pytest.mark.parametrize(
    ("options", "clean_mw"),
    [
        # (1 + 2 s) / 2 = 1.
        ({}, 50),
        # 0.45 (1 + 2 s) / 2 = 0.55.
        ({"weights": {"cost": 0.45, "emission": 0.55}}, 100 * (0.55 / 0.45 - 0.5)),
        # Both miss the reference by as much: (s + s²) / 2 - 0.1 = 1 - s - 0.3.
        ({"reference": {"cost": 1200, "emission": 30}}, 50 * (15.4**0.5 - 3)),
    ],
)
@pytest.mark.parametrize("points", [4, 9])
def test_the_preferred_point_is_solved_for(options, clean_mw, points):
    result = gridfront.solve(parabola(), points=points, gap=1e-5, **options)
    assert len(result.points) == points
    assert 100 - result.points[result.compromise].values["emission"] == pytest.approx(clean_mw, abs=0.05)
    assert 0 <= result.decision.score - result.decision.lower_bound < 1e-3


@pytest.mark.parametrize(
    "options", [{}, {"pick": "topsis"}, {"pick": "entropy"}, {"reference": {"cost": 610, "emission": 0.2}}]
)
def test_the_choice_on_eed6_does_not_depend_on_the_points(options):
    few, many = (gridfront.solve("eed6", points=points, **options) for points in (10, 50))
    assert few.values[few.compromise] == pytest.approx(many.values[many.compromise], rel=1e-4)


def test_all_points_of_units_that_are_on_or_off():
    figures = [(10, 9), (10.1, 8.9), (15, 7), (16, 8), (20, 1)]
    units = [
        unit(f"G{k}", 10, 10, cost, emission_lin_per_mwh=emission, start_cost=0.0, initial_status_h=-1)
        for k, (cost, emission) in enumerate(figures)
    ]
    result = gridfront.solve(make_case([10], units), points="all")
    assert result.values == pytest.approx(10 * np.delete(figures, 3, axis=0))
    assert result.complete


def test_a_limit_with_points_leaves_the_front_of_the_others():
    given = {"objectives": ["cost", "emission", "loss"], "limit": {"loss": 2.4}}
    result = gridfront.solve("eed6", points=6, **given)
    cheapest, cleanest = (
        gridfront.solve("eed6", **given | {"objectives": [name]}) for name in ("cost", "emission")
    )
    assert len(result.points) == 6
    assert result.values[:, 2].max() <= 2.4 + 1e-8
    assert result.values[0, 0] == pytest.approx(cheapest.values[0, 0])
    assert result.values[-1, 1] == pytest.approx(cleanest.values[0, 0])
    assert np.all(np.diff(result.values[:, 1]) < 0)
    assert result.status == "optimal"
    assert result.front_gap < 0.2
    assert len(gridfront.solve("eed6", **given).points) == 1


def test_three_objectives_reach_a_front_gap():
    result = gridfront.solve("eed6", objectives=["cost", "emission", "loss"], points=10, front_gap=0.08)
    others = gridfront.solve("eed6", objectives=["loss", "cost", "emission"], points=40).values[:, [1, 2, 0]]
    lead = ((result.values - others[:, None]) / np.ptp(result.values, axis=0)).max(axis=2).min(axis=1).max()
    assert lead <= result.front_gap <= 0.08


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"points": "every"}, "points: should be 'all' or a whole number"),
        ({"front_gap": 0}, "front_gap: should be greater than 0"),
        ({"front_gap": 0.1, "method": "nsga2"}, "front_gap: needs bounds"),
        ({"points": "all", "front_gap": 0.1}, "cannot go with all points"),
        ({"reference": {"cost": 1}}, "Give a value to each of cost, emission"),
        ({"pick": "reference"}, "Give a value to each of cost, emission"),
        ({"pick": "topsis", "reference": {"cost": 1, "emission": 1}}, "cannot go with the rule topsis"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused(options, words):
    with pytest.raises(gridfront.InputError, match=words):
        gridfront.solve(trade_off(), **options)


def test_a_stored_result_keeps_its_enclosure(tmp_path):
    result = gridfront.solve(parabola(), points=5)
    result.save(tmp_path)
    stored = gridfront.load_result(tmp_path)
    assert stored.to_dict() == result.to_dict()
    assert stored.whole.floor == pytest.approx(result.whole.floor)
    assert "band of the true front" in [text.get_text() for text in stored.plot().axes[0].get_legend().texts]


def test_a_report_chooses_again_without_a_solve(command, tmp_path, monkeypatch):
    result = gridfront.solve(parabola(), points=6)
    result.save(tmp_path / "r")
    monkeypatch.delattr(Minimiser, "minimise")
    again = command("report", "r", "--weights", "cost=0.9,emission=0.1", "--json")
    assert json.loads(again.stdout)["compromise"] == gridfront.load_result(tmp_path / "r").compromise == 0
    assert command("report", "r", "--point", 4, "--out", "other").returncode == 0
    assert (tmp_path / "other/compromise.csv").read_bytes() == (
        tmp_path / "r/schedules/point_004.csv"
    ).read_bytes()
    assert "Give 0 to 5" in command("report", "r", "--point", 6).stderr


def test_validation_solves_only_for_claims_inside_the_band():
    def validated(costs):
        return gridfront.validate(parabola(), {"cost": costs, "emission": ["60.0000"] * len(costs)}, points=5)

    # The least cost at an emission of 60 is 1,560.
    outside = validated(["1400.000", "2500.000"])
    assert [point.verdict for point in outside.points] == ["impossible", "suboptimal"]
    assert outside.reference.effort.solves == gridfront.solve(parabola(), points=5).effort.solves
    assert 1560 <= outside.points[1].best_known < 1560.5
    inside = validated(["1560.000"])
    assert inside.points[0].verdict == "optimal"
    least, most = inside.intervals["additive_epsilon"]
    # The clean end lies 0.6 of the range of emission below the claim.
    assert least == pytest.approx(0.6) == pytest.approx(most, abs=1e-3)


def test_a_long_solve_writes_its_progress_to_the_log(caplog, monkeypatch):
    monkeypatch.setattr(progress, "LINE_EVERY_S", 0.01)
    with caplog.at_level(logging.INFO, "gridfront"):
        gridfront.solve(trade_off(), points=3, extend=lambda model: time.sleep(0.2))
    assert caplog.messages[0].endswith(" s: model")
