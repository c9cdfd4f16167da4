"""Flexible loads, vehicles, wear, and charges on peaks."""

import pandas as pd
import pytest

import gridfront
from tests.plant.by_hand import broken, case_of, least, refusal


def trading(prices, load_mw=0, grid=(), **keys):
    market = {"name": "grid", "max_import_mw": 99, "buy_per_mwh": prices} | dict(grid)
    return case_of(load_mw, keys.pop("units", []), markets=[market], **keys)


WASH = {"name": "wash", "energy_mwh": 3, "max_mw": 2}
QUARTER_DAYS = {"horizon": {"period_h": 6}}


@pytest.mark.parametrize(
    ("load", "keys", "cost"),
    [
        ({}, {}, 2 * 1 + 2),
        ({"start": 1, "end": 3}, {}, 2 * 3 + 5),
        ({"start": 0.5, "end": 3}, {}, 1 * 1 + 2 * 3),
        ({"cost_per_mwh": [9, 0, 0, 0]}, {}, 2 * 2 + 3),
        ({"start": -2, "end": 2}, {}, 1.5 * 1),
        ({"start": -2, "end": 2, "served_mwh": 0.5}, {}, 2 * 1 + 0.5 * 5),
        # A third of one night's energy is due by 06:00, and two thirds of the next by midnight.
        ({"start": "12:00", "end": "06:00"}, QUARTER_DAYS, 1 * 1 + 2 * 2),
        (
            {"start": "2025-03-03 07:00", "end": "2025-03-03 09:00"},
            {"horizon": {"start": "2025-03-03 06:00"}},
            2 * 3 + 5,
        ),
    ],
)
def test_a_flexible_load(load, keys, cost):
    assert least(trading([1, 5, 3, 2], flexible_loads=[WASH | load], **keys)) == cost


def test_the_energy_of_one_day_cannot_be_served_on_another():
    daily = WASH | {"start": "00:00", "end": "24:00"}
    assert least(trading([1, 2, 7, 9], flexible_loads=[daily], horizon={"period_h": 12})) == 3 * 1 + 3 * 7


def test_the_checker_finds_energy_that_is_not_served():
    case = trading([1, 5], flexible_loads=[WASH])
    assert broken(case, grid=[2, 0], wash=[-2, 0]) == {("soc_min", "wash"): 1}


CAR = {"name": "car", "capacity_mwh": 10, "max_charge_mw": 2, "soc_initial": 0.2, "soc_leaving": 0.5}
STAY = {"arrives": 1, "leaves": 3}
SELLS = {"grid": {"max_export_mw": 9, "sell_per_mwh": [1, 5, 3, 2]}}


@pytest.mark.parametrize(
    ("car", "keys", "cost"),
    [
        (STAY, {}, 2 * 3 + 5),
        (STAY | {"charge_efficiency": 0.75}, {}, 2 * 3 + 2 * 5),
        (STAY | {"soc_initial": 0.5, "max_discharge_mw": 2}, SELLS, 2 * 3 - 2 * 5),
        # It can take 2 MWh more after the horizon.
        ({"arrives": 1, "leaves": 5}, {}, 1 * 2),
        # It leaves at 06:00 with 5 MWh, and is back at noon with 1. Till morning it can take 12 more.
        ({"arrives": "12:00", "leaves": "06:00", "trip_mwh": 4}, QUARTER_DAYS, 3 * 1),
        # Its trip of 8 MWh needs more than its least charge.
        ({"arrives": "12:00", "leaves": "06:00", "trip_mwh": 8}, QUARTER_DAYS, 6 * 1),
    ],
)
def test_a_vehicle(car, keys, cost):
    assert least(trading([1, 5, 3, 2], vehicles=[CAR | car], **keys)) == cost


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"flexible_loads": [WASH | {"start": 1, "end": 2}]},
            "opens in hour 2 is too short for 3 MWh: at max_mw it takes 2",
        ),
        ({"flexible_loads": [WASH | {"start": 2, "end": 1}]}, "is not after start"),
        (
            {"flexible_loads": [WASH | {"start": "01:00", "end": 3}]},
            "only one of start and end is a time of day",
        ),
        ({"flexible_loads": [WASH | {"start": "soon", "end": 3}]}, "'soon' is no time"),
        (
            {"vehicles": [CAR | {"arrives": 1, "leaves": 2}]},
            "ends in hour 2 is too short: the charge falls short by 1 MWh",
        ),
        ({"vehicles": [CAR | STAY | {"trip_mwh": 7}]}, "in hour 4 it falls 1 MWh below soc_min"),
        ({"vehicles": [CAR | STAY | {"name": "cheap"}]}, "'cheap' is already taken"),
    ],
)
def test_a_window_that_cannot_be_met_is_named(keys, words):
    assert words in refusal([1] * 4, **keys)


BATTERY = {
    "name": "battery",
    "capacity_mwh": 10,
    "max_charge_mw": 10,
    "max_discharge_mw": 10,
    "soc_initial": 0,
}
# For each MWh of its depth, a cycle costs 2 up to 40 %, and 12 from there on.
WEARING = BATTERY | {"wear_costs": [[0.4, 8], [1, 80]]}


@pytest.mark.parametrize(("spread", "saving"), [(1, 0), (5, 4 * 5 - 8), (20, 10 * 20 - 80)])
def test_a_battery_cycles_as_deep_as_the_spread_pays_for(spread, saving):
    assert least(trading([0, spread], [0, 10], storage={"stores": [WEARING]})) == 10 * spread - saving


def test_a_small_cycle_within_a_deep_one_counts_apart():
    """The states 0, 10, 7, 9, 0 are one cycle of 100 % and one of 20 %."""
    case = trading([0] * 4, [0, 3, 0, 9], storage={"stores": [WEARING]})
    table = pd.DataFrame({"hour": [1, 2, 3, 4], "grid": [10, 0, 2, 0], "battery": [-10, 3, -2, 9]})
    assert gridfront.check(case, table).values["cost"] == pytest.approx(80 + 4)


def test_wear_that_slows_with_the_depth_is_refused():
    assert "a deeper cycle costs less" in refusal(
        storage={"stores": [BATTERY | {"wear_costs": [[0.5, 9], [1, 10]]}]}
    )


def test_a_store_of_size_zero_does_nothing(tmp_path):
    case = trading([1, 5], [1, 1], storage={"stores": [WEARING | {"capacity_mwh": 0}]})
    assert least(case) == 6
    gridfront.solve(case).save(tmp_path / "out")


@pytest.mark.parametrize(
    ("store", "cost"),
    [
        ({"soc_initial": 0.05, "soc_min": 0.2}, 1.5 * 9),
        ({"soc_initial": 0.05, "soc_min": 0.2, "max_charge_mw": 1}, 1 * 9 + 0.5 * 5),
        ({"soc_initial": 0.05, "soc_min": 0.9, "max_charge_mw": 1}, 9 + 5 + 1),
        ({"soc_initial": 1, "soc_max": 0.8, "max_charge_mw": 0}, -2 * 9),
    ],
)
def test_a_measured_start_outside_the_limits_returns_as_fast_as_it_can(store, cost):
    assert least(trading([9, 5, 1], [2, 2, 2], storage={"stores": [BATTERY | store]})) == 2 * 15 + cost


DIESEL = {"name": "DG", "pmin_mw": 0, "pmax_mw": 2, "cost_lin_per_mwh": 200}
MARCH = {"units": [DIESEL], "horizon": {"start": "2025-03-20"}}


@pytest.mark.parametrize(("so_far_mw", "cost"), [(0, 1000), (1, 4 * 100 + 200), (2, 500), (9, 500)])
def test_only_a_rise_above_the_peak_so_far_is_paid(so_far_mw, cost):
    charge = {"peak_cost_per_mw": 9000, "peak_of_each": "month", "peak_so_far_mw": so_far_mw}
    assert least(trading(100, [1, 1, 2, 1], charge, **MARCH)) == cost


def test_the_peak_so_far_is_that_of_the_first_span():
    charge = {"peak_cost_per_mw": 10, "peak_of_each": "day", "peak_so_far_mw": 2}
    assert least(trading(0, [3, 1, 1, 4], charge, horizon={"period_h": 12})) == 10 * (1 + 4)


@pytest.mark.parametrize(
    ("charge", "peak_mw"),
    [
        ({"start": "06:00", "end": "18:00"}, 3),
        ({"start": "17:00", "end": "01:00"}, 7),
        ({"start": "06:00", "end": "18:00", "applies": [1, 1, 0, 1]}, 2),
        ({"start": "06:00", "end": "18:00", "so_far_mw": 2.5}, 0.5),
    ],
)
def test_a_charge_by_time_of_day(charge, peak_mw):
    grid = {"peak_cost_per_mw": 1, "peak_charges": [{"cost_per_mw": 100} | charge]}
    assert least(trading(0, [7, 2, 3, 5], grid, **QUARTER_DAYS)) == 7 + 100 * peak_mw


def test_a_spreadsheets_number_for_a_date_is_refused():
    pump = {"name": "pump", "energy_mwh": 1, "max_mw": 1, "start": 45719.5, "end": 45720.0}
    assert "a spreadsheet's date" in refusal(flexible_loads=[pump])
