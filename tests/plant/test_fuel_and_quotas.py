"""Fuel from a bus, the price of emission, and quotas."""

import pytest

import gridfront
from tests.plant.by_hand import CHEAP, DEAR, broken, case_of, equally_likely, least, refusal

GAS = [{"name": "gas", "carrier": "gas"}]
PIPE = {"name": "pipe", "bus": "gas", "max_import_mw": 99, "buy_per_mwh": 5}
TURBINE = {"name": "turbine", "pmin_mw": 0, "pmax_mw": 10}
DIRTY = [CHEAP | {"emission_lin_per_mwh": 1}, DEAR | {"emission_lin_per_mwh": 0.5}]


def burning(load_mw=10, pipe=(), turbine=(), stores=(), quotas=(), **rate):
    units = [TURBINE | dict(turbine) | {"heat_rate": {"bus": "gas"} | rate}, DEAR]
    keys = {"markets": [PIPE | dict(pipe)], "storage": {"stores": list(stores)}, "quotas": list(quotas)}
    return case_of(load_mw, units, buses=GAS, **keys)


@pytest.mark.parametrize(
    ("keys", "cost"),
    [
        ({"lin_per_mwh": 2, "const_per_h": 3}, 5 * 23),
        ({"lin_per_mwh": 2, "load_mw": [10, 10], "pipe": {"buy_per_mwh": [5, 20]}}, 100 + 300),
        ({"lin_per_mwh": 2, "pipe": {"max_import_mw": 8}}, 40 + 6 * 30),
        # The marginal cost 5 (2 + P) meets 30 at 4 MW.
        ({"lin_per_mwh": 2, "quad_per_mw2h": 0.5}, 5 * (8 + 8) + 6 * 30),
        ({"points": [[0, 0], [4, 8], [10, 56]]}, 5 * 8 + 6 * 30),
        # Its steep first piece must be burnt before its flat second one.
        ({"points": [[0, 0], [4, 20], [10, 26]], "load_mw": 5}, 5 * 21),
        # Paid to take gas, it may not burn the steep piece first.
        ({"points": [[0, 0], [4, 8], [10, 56]], "load_mw": 5, "pipe": {"buy_per_mwh": -1}}, -16),
        ({"lin_per_mwh": 2, "per_start": 4, "turbine": {"initial_status_h": -1}}, 5 * 24),
        ({"lin_per_mwh": 2, "quotas": [{"name": "q", "of": "fuel", "max": 12}]}, 60 + 4 * 30),
    ],
)
def test_a_unit_buys_its_fuel_at_a_bus(keys, cost):
    assert least(burning(**keys)) == cost


def test_a_stock_of_fuel_is_a_store():
    tank = {"name": "tank", "bus": "gas", "capacity_mwh": 24, "soc_initial": 1, "cyclic": False}
    tank |= {"max_charge_mw": 0, "max_discharge_mw": 99}
    assert least(burning([10, 10], {"max_import_mw": 0}, stores=[tank], lin_per_mwh=2)) == 8 * 30


def test_the_fuel_of_a_chp_unit_follows_its_heat_too():
    rate = {"bus": "gas", "lin_per_mwh": 2, "heat_lin_per_mwh": 0.5}
    chp = {"name": "CHP", "region_mw": [[1, 2], [2, 4]], "heat_rate": rate}
    assert least(case_of(2, heat_mw=4, chp_units=[chp], buses=GAS, markets=[PIPE])) == 5 * (4 + 2)


def test_the_emission_of_a_fuel_is_that_of_its_market():
    case = burning(20, {"emission_per_mwh": 0.2}, lin_per_mwh=2)
    assert least(case, "emission") == 20 * 0.2


@pytest.mark.parametrize(("price", "cost"), [(10, 10 * (10 + 10)), (50, 10 * (30 + 25))])
def test_a_price_on_emission_is_a_part_of_the_cost(price, cost):
    assert least(case_of(units=DIRTY, emission_price=price)) == cost


def test_that_price_follows_the_slack_unit_through_the_scenarios():
    uncertainty = equally_likely(4, 8)
    case = case_of(5, DIRTY, emission_price=10, slack_unit="cheap", uncertainty=uncertainty)
    assert least(case) == 6 * (10 + 10)


HALF_DAYS = {"load_mw": [1] * 4, "horizon": {"period_h": 12}}
TWO_MONTHS = {"load_mw": [1] * 4, "horizon": {"period_h": 24, "start": "2025-01-31"}}
SWITCHED = [CHEAP | {"pmin_mw": 2, "initial_status_h": -1}, DEAR]
NOX = [CHEAP | {"pollutants": [{"name": "NOx", "quad_per_mw2h": 1}]}, DEAR]


@pytest.mark.parametrize(
    ("quota", "keys", "cost"),
    [
        ({"max": 12}, {}, 12 * 10 + 8 * 30),
        ({"max": 12, "used_so_far": 5}, {}, 7 * 10 + 13 * 30),
        ({"members": ["dear"], "min": 5}, {}, 15 * 10 + 5 * 30),
        ({"members": ["cheap", "dear"], "of": "emission", "max": 14}, {"units": DIRTY}, 8 * 10 + 12 * 30),
        ({"of": "NOx", "max": 32}, {"units": NOX}, 8 * 10 + 12 * 30),
        ({"of": "starts", "max": 1}, {"units": SWITCHED, "load_mw": [5, 1, 4]}, 5 * 10 + 5 * 30),
        ({"of": "hours_on", "max": 2}, {"units": SWITCHED, "load_mw": [5, 3, 4]}, 9 * 10 + 3 * 30),
        ({"max": 6, "per": "day"}, HALF_DAYS, 12 * 10 + 36 * 30),
        # One day is of January, and three are of February.
        ({"max": 30, "per": "month"}, TWO_MONTHS, (24 + 30) * 10 + 42 * 30),
        # From Friday to Monday, there are three days of one week and one of the next.
        ({"members": ["dear"], "min": 70, "per": "week"}, TWO_MONTHS, 56 * 10 + (30 + 10) * 30),
        ({"max": 24}, {"horizon": {"cost_weight": 2, "emission_weight": 2}}, 24 * 10 + 16 * 30),
        (
            {"max": 6, "per": "day"},
            HALF_DAYS | {"horizon": {"period_h": 12, "emission_weight": 5}},
            12 * 10 + 36 * 30,
        ),
    ],
)
def test_a_quota(quota, keys, cost):
    assert (
        least(case_of(quotas=[{"name": "q", "members": ["cheap"]} | quota], **{"load_mw": [10, 10]} | keys))
        == cost
    )


def test_a_least_import_is_not_met_by_exporting_at_once():
    grid = {"name": "grid", "max_import_mw": 9, "max_export_mw": 9, "buy_per_mwh": 20, "sell_per_mwh": 5}
    case = case_of(
        markets=[grid], quotas=[{"name": "take or pay", "members": ["grid"], "min": 4}], units=[CHEAP]
    )
    assert least(case) == 4 * 20 + 6 * 10


def test_a_least_discharge_is_not_met_by_charging_at_once():
    store = {
        "name": "store",
        "capacity_mwh": 9,
        "max_charge_mw": 9,
        "max_discharge_mw": 9,
        "soc_initial": 0.5,
    }
    case = case_of(
        [10, 10], storage={"stores": [store]}, quotas=[{"name": "q", "members": ["store"], "min": 2}]
    )
    assert least(case) == 18 * 10 + 2 * 30


def test_a_quota_tells_identical_units_apart():
    twins = [CHEAP | {"name": name, "pmin_mw": 2, "start_cost": 0} for name in "ABC"]
    case = case_of([28, 28], [*twins, DEAR], quotas=[{"name": "q", "members": ["B"], "max": 10}])
    assert least(case) == 50 * 10 + 6 * 30


def test_a_quota_holds_in_each_scenario():
    uncertainty = equally_likely(4, 8, recourse="all")
    case = case_of(quotas=[{"name": "q", "members": ["cheap"], "max": 6}], uncertainty=uncertainty)
    assert least(case) == (40 + 60 + 2 * 30) / 2


def test_the_checker_names_the_quota():
    case = case_of([10, 10], quotas=[{"name": "gas contract", "members": ["cheap"], "max": 12}])
    assert broken(case, cheap=[10, 5], dear=[0, 5]) == {("quota_max", "gas contract"): 3}


def test_a_quota_that_cannot_be_kept_is_proven_so():
    case = case_of(quotas=[{"name": "q", "members": ["cheap", "dear"], "max": 9}])
    assert gridfront.solve(case).status == "infeasible"


@pytest.mark.parametrize(
    ("quota", "keys", "words"),
    [
        ({"of": "starts"}, {}, "cheap is on throughout"),
        ({"of": "emission"}, {}, "cheap has no emission"),
        ({"of": "fuel"}, {}, "cheap has no heat_rate"),
        ({"of": "NOx", "members": ["dear"]}, {"units": NOX}, "dear has no NOx"),
        ({"of": "enrgy"}, {}, "Did you mean energy?"),
        ({"per": "month"}, {}, "months need dates"),
        ({"min": 2}, {}, "2 is above max = 1"),
        ({"members": ["cheap", "cheap"]}, {}, "is repeated"),
        (
            {},
            {"slack_unit": "cheap", "uncertainty": equally_likely(9)},
            "cheap follows the errors",
        ),
    ],
)
def test_a_bad_quota_is_named(quota, keys, words):
    assert words in refusal(quotas=[{"name": "q", "members": ["cheap"], "max": 1} | quota], **keys)


@pytest.mark.parametrize(
    ("rate", "keys", "words"),
    [
        ({}, {}, "there is no bus 'gas' for a fuel"),
        ({}, {"buses": GAS}, "nothing supplies the bus 'gas'"),
        ({"heat_lin_per_mwh": 1}, {"buses": GAS, "markets": [PIPE]}, "turbine has only one output"),
        ({"per_start": 1}, {"buses": GAS, "markets": [PIPE]}, "turbine never starts"),
    ],
)
def test_a_bad_heat_rate_is_named(rate, keys, words):
    assert words in refusal(units=[TURBINE | {"heat_rate": {"bus": "gas", "lin_per_mwh": 2} | rate}], **keys)


def test_a_table_of_quotas_may_name_one_member_without_brackets(tmp_path):
    table = tmp_path / "quotas.csv"
    table.write_text("name,members,max\npermit,cheap,4\n")
    assert least(case_of(quotas=str(table))) == 4 * 10 + 6 * 30
    table.write_text('name,members,max\npermit,"cheap, dear",4\n')
    assert '["A", "B"]' in refusal(quotas=str(table))
