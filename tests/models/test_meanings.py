"""What a key means beside a series, a weight or a period that is not an hour. All is worked by hand."""

import itertools
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest

import gridfront
from gridfront.models.evaluator import batch_evaluator
from tests.builders import unit

FAULTS = Path(__file__).parents[1] / "fixtures" / "faults" / "meaning"


def least(objective="cost", **keys):
    """The proven least value, on which the evaluator must agree too. None if no schedule exists."""
    case = gridfront.make_case(**keys)
    result = gridfront.solve(case, objectives=[objective], method="exact", gap=1e-7)
    if result.status == "infeasible":
        return None
    (point,) = result.points
    assert result.status == "optimal"
    evaluator = batch_evaluator(case, [objective])
    values, violations = evaluator.evaluate(evaluator.encode(point.schedule)[None])
    assert (values[0, 0], violations.max()) == pytest.approx((point.values[objective], 0), abs=1e-4)
    return pytest.approx(point.values[objective], rel=1e-6)


def battery(**more):
    return {"name": "S", "capacity_mwh": 4, "max_charge_mw": 2, "max_discharge_mw": 2} | more


def market(**more):
    return {"name": "m", "max_import_mw": 20, "buy_per_mwh": 50} | more


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("daily-peak", 4_745_000),
        ("minimum-series-start", 1200),
        ("minimum-series-valve", 600),
        ("scenario-profile", 1300),
    ],
)
def test_files(name, cost):
    result = gridfront.solve(FAULTS / f"{name}.toml", objectives=["cost"])
    assert (result.status, result.points[0].values["cost"]) == ("optimal", pytest.approx(cost))


def test_an_empty_store_gives_no_reserve(command):
    finished = command("solve", FAULTS / "empty-battery.toml", "--objectives", "cost")
    assert finished.returncode == 1
    assert "infeasible" in finished.stdout


@pytest.mark.parametrize(
    ("store", "reserve", "horizon", "most_mw"),
    [
        ({"soc_initial": 0.25}, {}, {}, 1.0),
        ({"soc_initial": 1.0}, {}, {}, 2.0),
        ({"soc_initial": 0.25}, {"sustain_h": 4}, {}, 0.25),
        ({"soc_initial": 0.1}, {"sustain_h": "15min"}, {}, 1.6),
        ({"soc_initial": 0.0}, {"sustain_h": 0}, {}, 2.0),
        ({"soc_initial": 0.1}, {}, {"period": "30min"}, 0.8),
        ({"soc_initial": 0.5}, {}, {"storage_weight": 4}, 0.5),
        ({"soc_initial": 0.5, "soc_min": 0.25, "discharge_efficiency": 0.8}, {}, {}, 0.8),
        ({"soc_initial": 0.5, "soc_min": [0.0, 0.4]}, {}, {}, 0.4),
    ],
)
def test_a_store_offers_what_its_energy_sustains(store, reserve, horizon, most_mw):
    """The unit runs flat out, so all reserve must come from the store."""
    keys = {"units": [unit(pmax_mw=5)], "demand": {"load_mw": [5, 5]}, "horizon": horizon}
    keys["storage"] = {"stores": [battery(**store)]}
    reserve = reserve | {"from_stores": True}
    assert least(**keys, reserve=reserve | {"requirement_mw": most_mw}) is not None
    assert least(**keys, reserve=reserve | {"requirement_mw": most_mw + 0.01}) is None


def test_a_brief_call_cannot_use_what_is_charged_later():
    """The store fills from 0 to 1 MWh. A call in the first quarter finds 0.25 MWh, which lasts for 1 MW."""
    keys = {"units": [unit(pmax_mw=6)], "demand": {"load_mw": 5}}
    keys["storage"] = {"stores": [battery(soc_initial=0, soc_final=0.25)]}
    reserve = {"from_stores": True, "sustain_h": 0.25}
    assert least(**keys, reserve=reserve | {"requirement_mw": 1.0}) == 60
    assert least(**keys, reserve=reserve | {"requirement_mw": 1.01}) is None


def test_a_long_horizon_backs_its_reserve_too():
    """Every other hour is dear. The reserve keeps 3 of the 4 MWh, so 1 MWh a cycle is moved, not 2."""
    result = gridfront.solve(
        gridfront.make_case(
            markets=[market(buy_per_mwh=[10, 110] * 400)],
            demand={"load_mw": 5},
            storage={"stores": [battery(max_discharge_mw=10)]},
            reserve={"from_stores": True, "requirement_mw": 3},
        )
    )
    assert result.points[0].values["cost"] == pytest.approx(400 * (6 * 10 + 4 * 110))


@pytest.mark.parametrize(
    ("span", "horizon", "peak_cost"),
    [
        ("day", {"cost_weight": [200, 200, 165, 165]}, 200 * 300 + 165 * 400),
        ("day", {"cost_weight": 365, "weights_repeat": False}, 300 + 400),
        ("day", {"cost_weight": [100, 300, 165, 165]}, 200 * 300 + 165 * 400),
        ("horizon", {"cost_weight": 182}, 400),
        # Two days, each 15 times over, lie within one month.
        ("month", {"cost_weight": 15, "start": "2025-01-01"}, 400),
    ],
)
def test_a_peak_is_paid_for_each_span_that_it_stands_for(span, horizon, peak_cost):
    keys = {"markets": [market(buy_per_mwh=0, peak_cost_per_mw=100, peak_of_each=span)]}
    assert least(**keys, demand={"load_mw": [1, 3, 4, 2]}, horizon=horizon | {"period": 12}) == peak_cost


def test_a_month_that_stands_for_twelve_pays_twelve_peaks():
    keys = {"markets": [market(buy_per_mwh=0, peak_cost_per_mw=100, peak_of_each="month")]}
    horizon = {"period": 24, "start": "2025-04-01", "cost_weight": 12}
    assert least(**keys, demand={"load_mw": [2] * 30}, horizon=horizon) == 2400


def test_a_count_of_months_that_the_weights_leave_open_is_refused():
    with pytest.raises(gridfront.InputError, match="how many months the part of 2025-01"):
        gridfront.make_case(
            markets=[market(peak_cost_per_mw=100, peak_of_each="month")],
            demand={"load_mw": [1, 3]},
            horizon={"period": 12, "cost_weight": 365, "start": "2025-01-01"},
        )


@pytest.mark.parametrize(
    ("horizon", "cost"),
    [
        ({}, 2 * 200 + 70 + 5 + 30),
        ({"cost_weight": 365}, 365 * (2 * 200 + 70 + 5 + 30)),
        ({"cost_weight": [1, 10, 100]}, (200 + 70) + 10 * 5 + 100 * (200 + 30)),
        ({"cost_weight": 365, "weights_repeat": False}, 365 * 2 * 200 + 70 + 5 + 30),
        ({"period": "15min"}, 2 * 50 + 70 + 5 + 30),
    ],
)
def test_starts_and_stops_count_as_often_as_their_period(horizon, cost):
    """A cold start, a stop and a hot start."""
    dynamics = {"start_cost": 30, "cold_start_costs": [[3, 70]], "stop_cost": 5, "initial_status_h": -5}
    assert (
        least(units=[unit(pmin_mw=10, **dynamics)], demand={"load_mw": [20, 0, 20]}, horizon=horizon) == cost
    )


@pytest.mark.parametrize(
    ("horizon", "emission"),
    [
        ({}, 1.5),
        ({"emission_weight": [10, 100]}, 5 + 100),
        ({"emission_weight": 1.25, "storage_weight": 1.25}, 1.875),
        ({"emission_weight": 10, "weights_repeat": False}, 1.5),
        ({"period": "30min"}, 0.75),
    ],
)
def test_fuel_from_a_stock_counts_as_often_as_its_period(horizon, emission):
    stock = battery(soc_initial=1, cyclic=False, emission_per_mwh=0.5)
    keys = {"storage": {"stores": [stock]}, "demand": {"load_mw": [1, 2]}}
    assert least("emission", **keys, horizon=horizon) == emission


@pytest.mark.parametrize(
    ("more", "cheap_mwh"),
    [
        # It starts at 60 + 20, and must come down to 40 + 20 before it stops.
        ({}, 80 + 60),
        ({"technical_min_mw": 40}, 60 + 60),
        ({"start_limit_mw": 70}, 70 + 60),
        ({"ramp_up_mw_per_h": [5, 5, 50, 50]}, 65 + 60),
        ({"ramp_down_mw_per_h": [50, 50, 50, 10]}, 80 + 50),
    ],
)
def test_starts_and_stops_count_from_the_minimum_of_their_period(more, cheap_mwh):
    dynamics = {"ramp_up_mw_per_h": 20, "ramp_down_mw_per_h": 20, "initial_status_h": -5} | more
    cheap = unit("A", [40, 60, 40, 90], 100, 10, available=[0, 1, 1, 0], **dynamics)
    units = [cheap, unit("B", cost_lin_per_mwh=11)]
    assert least(units=units, demand={"load_mw": [0, 100, 100, 0]}) == 2200 - cheap_mwh


def test_a_start_below_the_highest_minimum_keeps_its_own_ramp():
    """From 10 it may start at 30, though a start in the next period could reach 70."""
    keys = {"units": [unit("A", [10, 50], 100, ramp_up_mw_per_h=20, initial_status_h=-5)]}
    assert least(**keys, demand={"load_mw": [30, 50]}) == 800
    assert least(**keys, demand={"load_mw": [31, 50]}) is None


def test_valve_points_need_one_origin():
    valves = {"valve_amp_per_h": 100, "valve_freq_rad_per_mw": 0.08}
    keys = {"demand": {"load_mw": [20, 60]}}
    with pytest.raises(gridfront.InputError, match=r"pmin_mw: cannot vary.*technical_min_mw"):
        gridfront.make_case(units=[unit(pmin_mw=[20, 60], **valves)], **keys)
    units = [unit(pmin_mw=[20, 60], technical_min_mw=20, **valves)]
    assert least(units=units, **keys) == 800 + 100 * abs(np.sin(0.08 * 40))


def test_a_series_of_scenario_loads_beside_a_profile():
    scenarios = {"recourse": "all", "scenarios": [{"name": "s", "weight": 1.0, "load_mw": [100, 50]}]}
    with pytest.raises(gridfront.InputError, match="may or may not have"):
        gridfront.make_case(
            units=[unit()], demand={"load_mw": 100, "profile": [0.5, 0.8]}, uncertainty=scenarios
        )
    demand = {"load_mw": [90, 90], "profile": [0.5, 0.8], "scale": 0.5}
    assert least(units=[unit()], demand=demand, uncertainty=scenarios) == 10 * (25 + 20)


@pytest.mark.parametrize("recourse", ["slack", "participation", "all"])
@pytest.mark.parametrize(("busy_mw", "is_met"), [(80, True), (81, False)])
def test_the_reserve_holds_in_every_scenario(recourse, busy_mw, is_met):
    """A quarter of 80 MW is just what 100 MW leave."""
    uncertainty = {"recourse": recourse, "scenarios": [{"name": "busy", "weight": 1.0, "load_mw": busy_mw}]}
    cost = least(units=[unit()], demand={"load_mw": 50}, reserve={"share": 0.25}, uncertainty=uncertainty)
    assert cost == (800 if is_met else None)


@pytest.mark.parametrize("recourse", ["slack", "participation"])
@pytest.mark.parametrize(("required_mw", "is_met"), [(10, True), (10.1, False)])
def test_a_jump_across_the_box_takes_up_ramp_from_the_reserve(recourse, required_mw, is_met):
    """The wind can fall from 25 to 15 MW, which leaves 10 of a ramp of 20 MW."""
    cost = least(
        units=[unit(ramp_up_mw_per_h=20)],
        plants=[{"name": "wind", "forecast_mw": 20, "deviation_mw": 5}],
        demand={"load_mw": [60, 60]},
        reserve={"requirement_mw": required_mw},
        uncertainty={"model": "worst-case", "width": 1, "recourse": recourse},
    )
    assert cost == (900 if is_met else None)


@pytest.mark.parametrize(("key", "exact"), [("soc_initial", 0.1), ("soc_final", 0.1), ("soc_final", 1.0)])
def test_round_off_in_a_state_of_charge_changes_nothing(key, exact):
    rounded = exact + np.sign(exact - 0.5) * 1e-15
    results = [
        gridfront.solve(
            gridfront.load(FAULTS / "round-off.toml", {f"storage.stores.battery.{key}": soc}), points=2
        )
        for soc in (exact, float(rounded))
    ]
    assert results[1].values == pytest.approx(results[0].values)


@pytest.mark.parametrize(
    ("row", "cost"),
    [
        # Each MWh that is not imported costs 50 more.
        (lambda m: m.import_mw["m", 1] <= 2, 500 + 50 * 3),
        (lambda m: m.import_mw["m", 2] <= 2, 500 + 50 * 3),
        (lambda m: m.import_mw["only", 1] <= 0, 500),
        (lambda m: m.importing["m", 1] == 0, 500 + 50 * 5),
        # 2 MWh more must really be bought at 50, and can only go into the store, which keeps them.
        (lambda m: m.import_mw["m", 2] >= 7, 600),
        (lambda m: m.peak_mw["m", 2] >= 7, 600),
        (lambda m: m.charge_mw["S", 2] >= 2, 600),
    ],
)
def test_a_name_in_the_model_means_what_it_says(row, cost):
    markets = [
        market(max_export_mw=[0, 5], sell_per_mwh=0, peak_cost_per_mw=1e-9),
        market(name="only", buy_per_mwh=500),
    ]
    store = battery(soc_initial=0, cyclic=False, soc_max=[0, 1])
    case = gridfront.make_case(
        units=[unit(cost_lin_per_mwh=100)],
        markets=markets,
        storage={"stores": [store]},
        demand={"load_mw": [5, 5]},
    )

    def extend(model):
        model.own = pyo.Constraint(expr=row(model))

    result = gridfront.solve(case, extend=extend)
    assert (result.status, result.points[0].values["cost"]) == ("optimal", pytest.approx(cost))
    extend(model := gridfront.to_pyomo(case))
    assert gridfront.epsilon_front(model, ["cost"]).front()["cost"][0] == pytest.approx(cost)


SERIES_CASES = {
    "unit": (
        {"units": [unit(cost_const_per_h=[3, 5], cost_lin_per_mwh=[10, 20], cost_quad_per_mw2h=[1, 2])]},
        [3 + 40 + 16, 5 + 120 + 72],
    ),
    "cost points": (
        {"units": [unit(cost_lin_per_mwh=0, cost_points=[[0, 0], [5, 50], [10, 150]])]},
        [40, 70],
    ),
    "fuels": (
        {
            "multi_fuel_units": [{"name": "F"}],
            "fuels": [
                {"unit": "F", "pmin_mw": 0, "pmax_mw": 5, "cost_lin_per_mwh": 10},
                {"unit": "F", "pmin_mw": 5, "pmax_mw": 9, "cost_lin_per_mwh": 20},
            ],
        },
        [40, 120],
    ),
    "plant": (
        {
            "plants": [
                {"name": "P", "forecast_mw": [10, 7], "curtailable": True}
                | {"cost_lin_per_mwh": [1, 2], "curtailment_cost_per_mwh": [3, 4]}
            ]
        },
        [4 + 18, 12 + 4],
    ),
    "market": ({"markets": [market(buy_per_mwh=[10, 20])]}, [40, 120]),
    "shedding": (
        {"units": [unit(pmax_mw=[3, 4])], "demand": {"load_mw": [4, 6], "shed_cost_per_mwh": [100, 200]}},
        [30 + 100, 40 + 400],
    ),
    "heat": (
        {
            "chp_units": [{"name": "C", "region_mw": [[0, 0], [10, 10]], "cost_lin_per_mwh": [10, 20]}],
            "boilers": [{"name": "B", "heat_max_mw": 9, "cost_lin_per_mwh": [1, 2]}],
            "demand": {"load_mw": [4, 6], "heat_mw": [5, 9]},
        },
        [40 + 1, 120 + 6],
    ),
    "converter": (
        {
            "buses": [{"name": "power"}, {"name": "gas", "carrier": "gas"}],
            "markets": [market(bus="gas", buy_per_mwh=1)],
            "converters": [
                {"name": "E", "bus": "gas", "max_mw": 20, "cost_per_mwh": [1, 2]}
                | {"outputs": [{"bus": "power", "efficiency": [0.5, 0.4]}]}
            ],
        },
        [8 * 2, 15 * 3],
    ),
    "store": (
        {
            "storage": {
                "stores": [
                    battery(capacity_mwh=100, max_discharge_mw=9, soc_initial=1, cyclic=False)
                    | {"cost_per_mwh": [1, 2], "discharge_cost_per_mwh": [10, 20]}
                ]
            }
        },
        [44, 132],
    ),
}


@pytest.mark.parametrize("kind", SERIES_CASES)
def test_each_rate_counts_for_the_length_and_the_weight_of_its_period(kind):
    keys, costs_per_h = SERIES_CASES[kind]
    for period_h, weights in itertools.product([0.25, 6], [[1, 1], [200, 165], [0, 3]]):
        horizon = {"period": period_h, "cost_weight": weights}
        cost = least(**{"demand": {"load_mw": [4, 6]}} | keys, horizon=horizon)
        assert cost == period_h * np.dot(weights, costs_per_h), horizon


@pytest.mark.parametrize(("horizon", "hours"), [({"period": 0.5}, 0.5), ({"storage_weight": 3}, 3)])
def test_leaks_and_inflow_follow_the_time_that_passes_for_a_store(horizon, hours):
    """It must end as it began, at 50 MWh, so what leaks beyond its inflow is bought."""
    store = battery(
        capacity_mwh=100, max_charge_mw=50, soc_initial=0.5, self_discharge_per_h=0.1, inflow_mw=1
    )
    charge_mw = 50 * (1 - 0.9**hours) / hours - 1
    cost = least(markets=[market()], storage={"stores": [store]}, demand={"load_mw": 0}, horizon=horizon)
    assert cost == 50 * charge_mw * horizon.get("period", 1)
