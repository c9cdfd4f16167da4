from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from matplotlib.path import Path

import gridfront
from gridfront.models.devices.chp.kernel import nearest_heats_mw
from gridfront.models.devices.chp.region import convex_pieces, crossing_edges, exact_corners
from tests.builders import load_case, unit

# An L: all of the heat is open only at low power.
ELL = [[10, 0], [10, 40], [20, 40], [20, 10], [50, 10], [50, 0]]


def keys(load_mw=40, heat_mw=30, region_mw=ELL):
    chp = {"name": "C", "region_mw": region_mw, "cost_lin_per_mwh": 10, "cost_heat_lin_per_mwh": 1}
    boiler = {"name": "B", "heat_max_mw": 100, "cost_lin_per_mwh": 8}
    demand = {"load_mw": load_mw, "heat_mw": heat_mw}
    return {"demand": demand, "units": [unit(cost_lin_per_mwh=20)], "chp_units": [chp], "boilers": [boiler]}


def heated(**changes):
    return gridfront.Case.model_validate({"name": "test"} | keys(**changes))


@pytest.mark.parametrize("method", ["exact", "hybrid", "moead-de"])
@pytest.mark.parametrize(
    ("changes", "cost"),
    [
        # C at (40, 10) and 20 of the boiler. The convex hull would allow (40, 20), for 500.
        ({}, 400 + 10 + 160),
        # C at (20, 40) and 5 of the unit.
        ({"load_mw": 25, "heat_mw": 40}, 200 + 40 + 100),
        ({"region_mw": [[10, 5], [50, 25]]}, 400 + 20 + 80),
        ({"region_mw": [[30, 30]]}, 300 + 30 + 200),
    ],
)
def test_least_costs_by_hand(method, changes, cost):
    result = gridfront.solve(heated(**changes), method=method, evaluations=3000)
    assert result.status == "optimal"
    assert result.values[0, 0] == pytest.approx(cost, rel=1e-4)


def test_the_checker_gives_the_distance_to_the_region_and_the_heat_balance():
    report = gridfront.check(heated(), pd.DataFrame([{"A": 0, "C": 40, "C.heat": 13, "B.heat": 15}]))
    assert [(v.constraint, v.element, v.amount) for v in report.violations] == [
        ("operating_region", "C", pytest.approx(3)),
        ("balance", "heat", pytest.approx(2)),
    ]


def test_scale_leaves_the_heat_alone(tmp_path):
    row = gridfront.solve(load_case(tmp_path, keys() | {"demand.scale": 0.5})).schedule().iloc[0]
    assert (row["A"] + row["C"], row["C.heat"] + row["B.heat"]) == pytest.approx((20, 30))


def test_too_much_heat_is_proven_and_named():
    result = gridfront.solve(heated(heat_mw=[30, 150]))
    assert result.status == "infeasible"
    assert "hour 2: heat supply falls short by 10 MW" in result.notes[0]


def simple_polygons(count):
    """On a coarse grid, so that many corners are in line."""
    rng = np.random.default_rng(0)
    while count:
        corners = exact_corners(rng.integers(0, 6, (rng.integers(3, 9), 2)).tolist())
        if len(corners) > 2 and crossing_edges(corners) is None:
            count -= 1
            yield corners


def test_pieces_kernel_and_checker_agree_with_matplotlib_on_what_is_inside():
    points, most_pieces = np.random.default_rng(1).uniform(0, 5, (60, 2)), 0
    for corners in simple_polygons(40):
        region_mw, pieces = np.array(corners, dtype=float), convex_pieces(corners)
        is_inside, most_pieces = Path(region_mw).contains_points(points), max(most_pieces, len(pieces))
        covers = sum(Path(np.array(piece, dtype=float)).contains_points(points) for piece in pieces)
        assert covers.tolist() == is_inside.tolist()
        for piece in (np.array([*piece, *piece[:2]], dtype=float) for piece in pieces):
            assert all(a[0] * b[1] > a[1] * b[0] for a, b in pairwise(np.diff(piece, axis=0)))
        assert (nearest_heats_mw(region_mw, *points.T.copy()) == points[:, 1]).tolist() == is_inside.tolist()
        table = pd.DataFrame(
            {"hour": range(60), "A": 0, "C": points[:, 0], "C.heat": points[:, 1], "B.heat": 0}
        )
        report = gridfront.check(heated(load_mw=[1] * 60, region_mw=region_mw.tolist()), table)
        outside = {v.period - 1 for v in report.violations if v.constraint == "operating_region"}
        assert outside == set(np.flatnonzero(~is_inside).tolist())
    assert most_pieces >= 3


def test_losses_over_chp_units_by_hand(tmp_path):
    """C alone delivers 40 MW from P - 0.001 P² = 40."""
    losses = {"network.losses": {"suppliers": ["C"], "b_per_mw": [[0.001]]}}
    for method in "exact", "pso-tlbo":
        result = gridfront.solve(load_case(tmp_path, keys() | losses), method=method, evaluations=4000)
        assert result.schedule()["C"][0] == pytest.approx((1 - 0.84**0.5) / 0.002, abs=0.01)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"chp_units.C.region_mw": [[0, 0], [9, 9], [9, 0], [0, 9]]},
            r"C.region_mw: the operating region crosses itself",
        ),
        ({"chp_units.C.region_mw": [[0, 0], [4, 4], [9, 9]]}, "crosses itself"),
        ({"chp_units.C.region_mw": [[0, 0], [4, 4], [8, 0], [8, 8], [4, 4], [0, 8]]}, "crosses itself"),
        ({"demand": {"load_mw": 40}}, "heat_mw: is missing"),
        ({"chp_units": [], "boilers": []}, "nothing supplies heat"),
        (
            {"network.losses": {"suppliers": ["B"], "b_per_mw": [[0]]}},
            "nothing in service that supplies power is named 'B'",
        ),
    ],
)
def test_bad_input_is_refused_by_its_cause(tmp_path, changes, words):
    with pytest.raises(gridfront.InputError, match=words):
        load_case(tmp_path, keys() | changes)


def test_a_region_may_repeat_its_first_corner_and_run_either_way():
    assert gridfront.solve(heated(region_mw=[*ELL, ELL[0]][::-1])).values[0, 0] == pytest.approx(570)
