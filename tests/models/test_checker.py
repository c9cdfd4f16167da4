"""Each schedule here breaks one kind of constraint, by an amount worked by hand."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gridfront
from gridfront.models.checker import check_schedule
from tests.builders import make_case, store, unit


def findings(case, **columns):
    report = gridfront.check(case, pd.DataFrame({"hour": range(1, case.periods + 1)} | columns))
    assert report.feasible == (not report.violations)
    return [(v.constraint, v.element, v.period, pytest.approx(v.amount)) for v in report.violations]


@pytest.mark.parametrize(
    ("fields", "output_mw", "expected"),
    [
        ({"pmin_mw": 20}, [30, 15], ("pmin", "A", 2, 5)),
        ({}, [103, 50], ("pmax", "A", 1, 3)),
        ({"zones_mw": [[10, 20], [40, 60]]}, [20, 57], ("prohibited_zone", "A", 2, 3)),
        ({"ramp_up_mw_per_h": 20}, [30, 44], ("ramp_up", "A", 2, 4)),
        ({"ramp_down_mw_per_h": 20}, [44, 30], ("ramp_down", "A", 2, 4)),
        ({"ramp_up_mw_per_h": 20, "initial_mw": 10}, [27, 27], ("ramp_up", "A", 1, 7)),
    ],
)
def test_unit_breaches_in_half_hour_periods(fields, output_mw, expected):
    assert findings(make_case(output_mw, [unit(**fields)], period_h=0.5), A=output_mw) == [expected]


@pytest.mark.parametrize(
    ("fields", "output_mw", "expected"),
    [
        ({"max_charge_mw": 10}, [-12, 12], ("charge_limit", "S", 1, 2)),
        ({"max_discharge_mw": 10}, [-12, 12], ("discharge_limit", "S", 2, 2)),
        ({"soc_min": 0.4}, [13, -13], ("soc_min", "S", 1, 3)),
        ({"soc_max": 0.6}, [-13, 13], ("soc_max", "S", 1, 3)),
        ({"charge_efficiency": 0.9, "discharge_efficiency": 0.8}, [-10, 8], ("soc_final", "S", 2, 1)),
        ({"one_cycle_per_day": True}, [-9, 8, -2, 3], ("one_cycle", "S", 4, 2)),
    ],
)
def test_store_breaches(fields, output_mw, expected):
    case = make_case([50] * len(output_mw), [unit()], [store(**fields)])
    assert findings(case, A=[50 - mw for mw in output_mw], S=output_mw) == [expected]


def test_each_day_has_a_cycle_of_its_own():
    case = make_case([50] * 8, [unit()], [store(one_cycle_per_day=True)], period_h=6)
    output_mw = [-1, 2, -1, 0, 1, -2, 0, 1]
    assert findings(case, A=[50 - mw for mw in output_mw], S=output_mw) == []


@given(st.lists(st.integers(-5, 5), min_size=1, max_size=7))
def test_extra_cycling_is_the_least_energy_to_cancel(output_mw):
    patterns = [p for p in product((1, -1), repeat=len(output_mw)) if np.count_nonzero(np.diff(p)) <= 2]
    least = min(
        sum(abs(mw) for mw, sign in zip(output_mw, p, strict=True) if mw * sign < 0) for p in patterns
    )
    case = make_case([50] * len(output_mw), [unit()], [store(one_cycle_per_day=True, cyclic=False)])
    found = findings(case, A=[50 - mw for mw in output_mw], S=output_mw)
    assert found == ([("one_cycle", "S", len(output_mw), least)] if least else [])


def test_charging_and_discharging_at_once():
    case = make_case([50], [unit()], [store(charge_efficiency=0.5)])
    columns = {"A": [54], "S.charge": [8], "S.discharge": [4]}
    assert findings(case, **columns) == [("simultaneous_charge", "S", 1, 4)]


def test_balance_counts_every_loss_coefficient():
    losses = {"b_per_mw": [[1e-3, 2e-4], [0, 1e-3]], "b0": [0.01, 0], "b00_mw": 0.5}
    case = make_case([70], [unit("A"), unit("B")], network={"losses": losses})
    # Loss: 2.5 + 0.2 + 0.4 + 0.5 + 0.5.
    assert findings(case, A=[50], B=[20]) == [("balance", "system", 1, 4.1)]


@pytest.mark.parametrize(("curtailable", "wind_mw", "expected"), [(True, 5, 0), (True, 12, 2), (False, 5, 5)])
def test_plants_keep_to_their_forecast(curtailable, wind_mw, expected):
    case = make_case([50], [unit()], plants=[{"name": "W", "forecast_mw": 10, "curtailable": curtailable}])
    assert findings(case, A=[50 - wind_mw], W=[wind_mw]) == (
        [("forecast", "W", 1, expected)] if expected else []
    )


def test_nan_is_never_feasible():
    case = make_case([50], [unit()])
    assert not check_schedule(case, case.schedule({"unit_mw": np.array([[np.nan]])})).feasible


def test_objectives_by_hand():
    curves = {"cost_const_per_h": 7, "cost_quad_per_mw2h": 0.1, "emission_lin_per_mwh": 2}
    curves |= {"emission_exp_amp_per_h": 3, "emission_exp_rate_per_mw": 0.05}
    case = make_case([20], [unit(**curves)], period_h=2)
    values = gridfront.check(case, pd.DataFrame({"A": [20]})).values
    assert values == pytest.approx({"cost": 2 * (7 + 200 + 40), "emission": 2 * (40 + 3 * np.e)})
