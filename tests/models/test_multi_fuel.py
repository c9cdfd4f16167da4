import numpy as np
import pandas as pd
import pytest

import gridfront
from tests.builders import load_case, unit


def fuel(low_mw, high_mw, lin, **more):
    return {"unit": "F", "pmin_mw": low_mw, "pmax_mw": high_mw, "cost_lin_per_mwh": lin, **more}


# At 50 MW the first fuel costs 500 and emits 50, and the second costs 550 and emits 10.
FUELS = [fuel(10, 50, 10, emission_lin_per_mwh=1), fuel(50, 100, 11, emission_lin_per_mwh=0.2)]


def dual_fuel(load_mw, fuels=FUELS, units=(), **more):
    keys = {"multi_fuel_units": [{"name": "F", **more}], "fuels": fuels, "units": units}
    return gridfront.Case.model_validate({"name": "test", "demand": {"load_mw": load_mw}, **keys})


def test_either_fuel_may_burn_at_an_edge():
    result = gridfront.solve(dual_fuel(50))
    assert result.status == "optimal"
    assert result.values == pytest.approx(np.array([[500, 50], [550, 10]]))
    assert [result.schedule(k)["F.fuel"][0] for k in (0, 1)] == [1, 2]


@pytest.mark.parametrize(
    ("row", "cost", "broken"),
    [
        ({"F": 50}, 500, []),
        ({"F": 50, "F.fuel": 2}, 550, []),
        ({"F": 60}, 660, []),
        ({"F": 60, "F.fuel": 1}, 600, [("fuel_range", 10)]),
        ({"F": 105}, 1155, [("pmax", 5)]),
    ],
)
def test_the_checker_by_hand(row, cost, broken):
    report = gridfront.check(dual_fuel(row["F"]), pd.DataFrame([row]))
    assert report.values["cost"] == pytest.approx(cost)
    assert [(v.constraint, v.amount) for v in report.violations] == broken


def test_the_sine_starts_at_each_range_or_where_it_is_told():
    for origin, angle in ({}, 0.1 * 10), ({"valve_origin_mw": 10}, 0.1 * 50):
        fuels = [FUELS[0], fuel(50, 100, 11, valve_amp_per_h=-7, valve_freq_rad_per_mw=-0.1, **origin)]
        (point,) = gridfront.solve(dual_fuel(60, fuels), objectives=["cost"]).points
        assert point.values["cost"] == pytest.approx(660 + 7 * abs(np.sin(angle)))
        assert point.gap <= 1e-4


def test_ramps_and_zones_by_hand():
    """The ramp allows 35 MW and then 60, which lies in the zone. At its edge the rest costs 30 a MWh."""
    case = dual_fuel(
        [90, 90], units=[unit(cost_lin_per_mwh=30)], initial_mw=10, ramp_up_mw_per_h=25, zones_mw=[[55, 70]]
    )
    for method in "exact", "moead-de":
        result = gridfront.solve(case, objectives=["cost"], method=method, evaluations=2000)
        assert result.schedule()["F"].tolist() == pytest.approx([35, 55], abs=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_two_units_against_a_fine_grid_of_outputs(seed):
    rng, fuels = np.random.default_rng(seed), []
    for name in "FG":
        for low_mw in 10, 40, 70:
            curve = {"cost_const_per_h": rng.uniform(0, 60), "cost_quad_per_mw2h": rng.uniform(-0.01, 0.05)}
            curve |= {"valve_amp_per_h": rng.uniform(0, 30), "valve_freq_rad_per_mw": rng.choice([0.2, 3.0])}
            fuels.append(fuel(low_mw, low_mw + 30, rng.uniform(9, 11), unit=name, **curve))

    def cost(own, mw):
        smooth = own["cost_const_per_h"] + own["cost_lin_per_mwh"] * mw + own["cost_quad_per_mw2h"] * mw**2
        valve = own["valve_amp_per_h"] * np.abs(np.sin(own["valve_freq_rad_per_mw"] * (mw - own["pmin_mw"])))
        return np.where((own["pmin_mw"] <= mw) & (mw <= own["pmax_mw"]), smooth + valve, np.inf)

    mw = np.arange(100_000, 1_000_001) / 10_000
    least = np.min(
        np.min([cost(f, mw) for f in fuels[:3]], 0) + np.min([cost(f, 123 - mw) for f in fuels[3:]], 0)
    )
    case = dual_fuel(50).model_dump(exclude_unset=True) | {"demand": {"load_mw": 123}, "fuels": fuels}
    case = gridfront.Case.model_validate(case | {"multi_fuel_units": [{"name": "F"}, {"name": "G"}]})
    (point,) = gridfront.solve(case, method="exact", gap=1e-6).points
    assert point.lower_bound <= least
    assert least - 0.01 <= point.values["cost"] <= point.lower_bound * (1 + 1.1e-6)


@pytest.mark.parametrize(
    ("fuels", "words"),
    [
        (
            [fuel(10, 40, 1), fuel(50, 90, 1)],
            "2.pmin_mw: the ranges of F leave a hole from 40 to 50 MW",
        ),
        ([fuel(10, 60, 1), fuel(50, 90, 1)], "two ranges of F overlap"),
        ([fuel(10, 50, 1, fuel=2), fuel(50, 90, 1)], "burns fuel 2 on both sides of 50 MW"),
        ([fuel(10, 90, 1, unit="G")], "none of multi_fuel_units is named 'G'"),
        ([], "F has no fuel"),
    ],
)
def test_bad_ranges_are_refused_by_their_cause(tmp_path, fuels, words):
    with pytest.raises(gridfront.InputError, match=words):
        load_case(tmp_path, {"demand.load_mw": 50, "multi_fuel_units": [{"name": "F"}], "fuels": fuels})
