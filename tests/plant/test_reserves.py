"""Reserve products. Each MW that the cheap unit holds back, or that the dear one runs, costs 20."""

import pytest

import gridfront
from tests.plant.by_hand import CHEAP, DEAR, broken, case_of, equally_likely, least, refusal

UP = {"name": "up", "requirement_mw": 4, "members": ["cheap"]}
DOWN = {"name": "down", "direction": "down", "requirement_mw": 3, "members": ["dear"]}
STORE = {"name": "store", "capacity_mwh": 2, "max_charge_mw": 5, "max_discharge_mw": 5, "soc_initial": 0.5}
DEAR_OFFER = {"members": ["cheap"], "offers": [{"member": "dear", "cost_per_mw_h": 50}]}
SLOW = [CHEAP | {"ramp_up_mw_per_h": 6}, DEAR]
GRID = {
    "model": "dc",
    "buses": [{"id": 1, "load_mw": 4}, {"id": 2, "load_mw": 6}],
    "branches": [{"name": "line", "from_bus": 1, "to_bus": 2, "x_pu": 0.1}],
}
ON_GRID = {"units": [CHEAP | {"bus": 1}, DEAR | {"bus": 2}], "network": GRID}


@pytest.mark.parametrize(
    ("products", "keys", "cost"),
    [
        ([UP], {}, 100 + 4 * 20),
        ([DOWN], {}, 100 + 3 * 20),
        ([UP, UP | {"name": "more", "requirement_mw": 2}], {}, 100 + 6 * 20),
        ([UP | {"cost_per_mw_h": 3}], {}, 100 + 4 * 23),
        ([UP | {"shortfall_cost_per_mw_h": 15}], {}, 100 + 4 * 15),
        ([UP | {"requirement_mw": 0, "load_share": 0.2}], {}, 100 + 2 * 20),
        ([UP | {"offers": [{"member": "dear", "max_mw": 1}]}], {}, 100 + 3 * 20),
        ([{"name": "up", "requirement_mw": 4, "zone": [1]}], ON_GRID, 100 + 4 * 20),
        ([{"name": "up", "load_share": 0.5, "zone": [1]}], ON_GRID, 100 + 2 * 20),
        ([UP | DEAR_OFFER | {"response_h": "20min"}], {"units": SLOW}, 100 + 2 * 20 + 2 * 50),
        (
            [
                DEAR_OFFER | {"name": "fast", "requirement_mw": 1, "response_h": "10min"},
                DEAR_OFFER | {"name": "slow", "requirement_mw": 2, "response_h": "20min"},
            ],
            {"units": SLOW},
            100 + 2 * 20 + 50,
        ),
        ([UP], {"units": [SLOW[0] | {"initial_mw": 1}, DEAR]}, 100 + 7 * 20),
        ([UP | {"within_ramps": False}], {"units": [SLOW[0] | {"initial_mw": 1}, DEAR]}, 100 + 4 * 20),
        ([UP], {"units": [CHEAP | {"initial_status_h": -1, "start_limit_mw": 8}, DEAR]}, 100 + 6 * 20),
        ([DOWN], {"units": [CHEAP, DEAR | {"pmin_mw": 2, "start_cost": 0}]}, 100 + 5 * 20),
        ([DOWN], {"units": [CHEAP, DEAR | {"initial_mw": 6, "ramp_down_mw_per_h": 4}]}, 100 + 5 * 20),
        ([DOWN], {"units": [CHEAP, DEAR | {"initial_status_h": -1, "start_min_mw": 1}]}, 100 + 4 * 20),
        (
            [UP | {"requirement_mw": 0, "renewable_share": 0.5}],
            {"load_mw": 14, "plants": [{"name": "wind", "forecast_mw": 4}]},
            100 + 2 * 20,
        ),
        ([{"name": "n-1", "largest_unit_share": 1, "cost_per_mw_h": 1}], {"load_mw": 8}, 80 + 8),
        (
            [{"name": "n-1", "largest_unit_share": 0.1, "largest_unit_by": "capacity", "cost_per_mw_h": 1}],
            {"load_mw": 8},
            80 + 2,
        ),
    ],
)
def test_the_least_cost(products, keys, cost):
    assert least(case_of(reserves=products, **keys)) == cost


@pytest.mark.parametrize(
    ("product", "store", "cost"),
    [
        (UP, {}, 100 + 3 * 20),
        (UP | {"sustain_h": 0.5}, {}, 100 + 2 * 20),
        (UP | {"sustain_h": 0}, {}, 100),
        (UP | {"sustain_h": 0.5}, {"discharge_efficiency": 0.5}, 100 + 3 * 20),
        (DOWN | {"sustain_h": 0.5}, {"soc_initial": 0.75}, 100 + 2 * 20),
        (DOWN | {"sustain_h": 0.5}, {"soc_initial": 0.75, "charge_efficiency": 0.5}, 100 + 20),
    ],
)
def test_a_store_offers_what_its_energy_sustains(product, store, cost):
    products = [product | {"members": [*product["members"], "store"]}]
    assert least(case_of(reserves=products, storage={"stores": [STORE | store]})) == cost


def test_two_products_share_the_energy_of_a_store():
    """Its 1 MWh backs the 2 MW for a quarter of an hour, and 0.5 MW for an hour."""
    both = {"members": ["cheap", "store"], "requirement_mw": 2}
    products = [both | {"name": "brief", "sustain_h": 0.25}, both | {"name": "long"}]
    assert least(case_of(reserves=products, storage={"stores": [STORE]})) == 100 + 1.5 * 20


def test_a_converter_offers_by_taking_less():
    pump = {"name": "pump", "max_mw": 5, "outputs": [{"bus": "heat", "efficiency": 1}]}
    boiler = {"name": "boiler", "heat_max_mw": 5, "cost_lin_per_mwh": 5}
    keys = {
        "converters": [pump],
        "boilers": [boiler],
        "reserves": [UP | {"requirement_mw": 2, "members": ["pump"]}],
    }
    assert least(case_of(5, heat_mw=3, **keys)) == 7 * 10 + 5


@pytest.mark.parametrize(
    ("name", "keys", "cost"),
    [
        ("grid", {"markets": [{"name": "grid", "max_import_mw": 5, "buy_per_mwh": 0}]}, 9 * 10),
        ("sun", {"plants": [{"name": "sun", "forecast_mw": 5, "curtailable": True}]}, 9 * 10),
        ("demand.shed", {"demand": {"shed_cost_per_mwh": 1}}, 6 + 4 * 10),
        (
            "CHP",
            {
                "heat_mw": 5,
                "chp_units": [{"name": "CHP", "region_mw": [[0, 0], [5, 5]], "cost_lin_per_mwh": 0}],
                "boilers": [{"name": "boiler", "heat_max_mw": 5, "cost_lin_per_mwh": 0}],
            },
            9 * 10,
        ),
    ],
)
def test_whatever_can_move_may_offer(name, keys, cost):
    assert least(case_of(reserves=[UP | {"members": [name]}], **keys)) == cost


@pytest.mark.parametrize(("sustain_h", "hydro_mw"), [(0, 6), (1, 4), (2, 0)])
def test_a_reservoir_offers_what_its_turbines_and_its_water_allow(sustain_h, hydro_mw):
    """It has the water for 8 MWh, and turbines for 10 MW."""
    lake = {
        "name": "lake",
        "volume_max": 9,
        "volume_initial": 4,
        "discharge_max_per_h": 5,
        "pmax_mw": 20,
        "output_q_mw": 2,
    }
    case = case_of(
        hydro={"reservoirs": [lake]}, reserves=[UP | {"members": ["lake"], "sustain_h": sustain_h}]
    )
    assert least(case) == (10 - hydro_mw) * 10


@pytest.mark.parametrize(("spinning_mw", "status"), [(6, "optimal"), (6.1, "infeasible")])
def test_the_spinning_reserve_shares_the_headroom_too(spinning_mw, status):
    result = gridfront.solve(case_of(reserves=[UP], reserve={"requirement_mw": spinning_mw}))
    assert result.status == status
    assert status == "optimal" or ".reserve falls short by 0.1 MW" in " ".join(result.notes)


def test_each_product_has_its_price():
    products = [UP | {"load_share": 0.1, "cost_per_mw_h": 3}, DOWN | {"cost_per_mw_h": 2}]
    prices = gridfront.solve(case_of(reserves=products)).prices().iloc[0]
    assert prices[["system", "up.reserve", "down.reserve"]].tolist() == pytest.approx([30 + 0.1 * 23, 23, 2])


def test_each_scenario_holds_its_own_reserve():
    uncertainty = equally_likely(10, 5, recourse="all")
    assert least(case_of(reserves=[UP], uncertainty=uncertainty)) == (180 + 50) / 2


def test_the_checker_names_what_an_offer_breaks():
    case = case_of(units=SLOW, reserves=[UP | {"response_h": "20min"}])
    assert broken(case, cheap=8, dear=2, cheap__up=3) == {
        ("reserve", "up"): 1,
        ("headroom", "cheap"): 1,
        ("response_time", "cheap"): 1,
    }


def test_a_schedule_without_offers_gets_the_best_ones():
    """If the first product took the first unit, the second would go short."""
    units = [CHEAP, DEAR, DEAR | {"name": "third"}]
    first, second = (
        {"name": name, "requirement_mw": 2, "members": ["cheap", other]}
        for name, other in (("a", "dear"), ("b", "third"))
    )
    case = case_of(26, units, reserves=[first, second])
    assert broken(case, cheap=8, dear=8, third=10) == {}
    assert broken(case, cheap=9, dear=7, third=10) == {("reserve", "b"): 1}


@pytest.mark.parametrize(
    ("product", "keys", "words"),
    [
        (
            {"zone": [2]},
            ON_GRID | {"units": ON_GRID["units"][:1]},
            "zone: nothing in this zone can offer to up",
        ),
        ({"zone": [3]}, ON_GRID, "there is no electric bus 3"),
        ({"zone": [1], "members": ["dear"]}, ON_GRID, "dear cannot offer, as it changes no electric supply"),
        ({"members": ["chaep"]}, {}, "no equipment is named 'chaep'"),
        ({"members": []}, {}, "members: is empty"),
        ({"carriers": ["coal"]}, {}, "no equipment has the carrier 'coal'"),
        ({"members": ["wind"]}, {"plants": [{"name": "wind", "forecast_mw": 4}]}, "it is not curtailable"),
        ({"renewable_share": 0.1}, {}, "the zone has no plant"),
        ({"direction": "down", "largest_unit_share": 1}, {}, "only an upward reserve"),
        ({}, {"uncertainty": equally_likely(9)}, 'recourse = "all"'),
    ],
)
def test_bad_input_is_named(product, keys, words):
    assert words in refusal(reserves=[{"name": "up", "requirement_mw": 1} | product], **keys)
