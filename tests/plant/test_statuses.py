"""All equipment starts and stops by the same keys."""

import pytest

import gridfront
from tests.plant.by_hand import CHEAP, DEAR, broken, case_of, equally_likely, least, refusal

BACKUP = {"name": "backup", "pmin_mw": 0, "pmax_mw": 10, "cost_lin_per_mwh": 100}
CHP = {"name": "CHP", "region_mw": [[1, 1], [2, 2]], "cost_lin_per_mwh": 60}
BOILER = {"name": "boiler", "heat_max_mw": 3, "cost_lin_per_mwh": 90}
OFF = {"initial_status_h": -9}


def chp_case(chp=CHP, **keys):
    return case_of([5, 5, 5], [BACKUP], [2, 0.4, 2], chp_units=[chp], boilers=[BOILER], **keys)


@pytest.mark.parametrize(
    "more", [{}, {"reserve": {"requirement_mw": 2}}, {"reserves": [{"name": "spin", "requirement_mw": 2}]}]
)
def test_a_chp_unit_stops_where_the_heat_load_is_below_its_minimum(more):
    case = chp_case(commitment={"enabled": True}, **more)
    assert least(case) == 2 * (3 * 100 + 2 * 60) + 5 * 100 + 0.4 * 90
    assert case.switched.keys() == {"on", "chp_on"}


def test_a_key_of_commitment_frees_only_its_own_member():
    case = chp_case(CHP | {"start_cost": 7})
    assert least(case) == 1376 + 7
    assert case.switched.keys() == {"chp_on"}


@pytest.mark.parametrize("keys", [{}, {"commitment": {"enabled": True}, "chp": CHP | {"must_run": True}}])
def test_otherwise_it_runs_throughout(keys):
    assert gridfront.solve(chp_case(**keys)).status == "infeasible"


def test_a_member_without_keys_must_run_beside_a_free_one():
    second = CHP | {"name": "second", "region_mw": [[0.2, 0.2], [0.3, 0.3]], "cost_lin_per_mwh": 1000}
    case = case_of([5, 5], [BACKUP], [2.2, 0.2], chp_units=[CHP | {"start_cost": 0}, second])
    assert least(case) == 2 * 200 + 2 * 60 + (2.8 + 4.8) * 100


def test_the_pieces_of_a_region_that_is_not_convex_are_left_together():
    bent = CHP | {"region_mw": [[1, 1], [3, 1], [3, 3], [2, 1.5], [1, 3]], "start_cost": 0}
    case = case_of([5, 5], [BACKUP], [3, 0.5], chp_units=[bent], boilers=[BOILER])
    assert least(case) == 3 * 60 + 2 * 100 + 500 + 0.5 * 90


@pytest.mark.parametrize(
    ("keys", "cost"),
    [
        ({}, 6 * 10 + 2 * 20 + 40),
        ({"min_down_h": 2}, 3 * 10 + 20 + 4 * 40),
        ({"min_up_h": 2}, 3 * 10 + 20 + 4 * 40),
        ({"cold_start_costs": [[5, 50]]}, 6 * 10 + 50 + 20 + 40),
        ({"cost_const_per_h": 8}, 6 * 10 + 2 * 20 + 40 + 2 * 8),
    ],
)
def test_a_boiler(keys, cost):
    big = {"name": "big", "heat_min_mw": 2, "heat_max_mw": 5, "cost_lin_per_mwh": 10, "start_cost": 20} | OFF
    small = {"name": "small", "heat_max_mw": 5, "cost_lin_per_mwh": 40}
    assert least(case_of(0, [BACKUP], [3, 1, 3], boilers=[big | keys, small])) == cost


def engine_case(load_mw, **keys):
    """It gives 2 to 5 MW, at 40 for each MWh."""
    engine = {"name": "engine", "bus": "gas", "outputs": [{"efficiency": 0.5}], "min_mw": 4, "max_mw": 10}
    pipe = {"name": "pipe", "bus": "gas", "max_import_mw": 99, "buy_per_mwh": 20}
    return case_of(
        load_mw,
        [BACKUP],
        buses=[{"name": "gas", "carrier": "gas"}],
        markets=[pipe],
        converters=[engine | {"start_cost": 30, "cost_const_per_h": 5} | OFF | keys],
    )


@pytest.mark.parametrize(
    ("load_mw", "keys", "cost"),
    [
        ([1, 4, 5], {}, 100 + 30 + 165 + 205),
        ([1, 4, 5], {"start_limit_mw": 6}, 100 + 30 + (125 + 100) + 205),
        ([1, 4, 5], {"start_min_mw": 9}, 100 + 400 + 30 + 205),
        ([1, 4, 5], {"ramp_up_mw_per_h": 1}, 100 + 30 + (105 + 150) + (125 + 200)),
        ([5, 1], {"initial_status_h": 9, "stop_cost": 7}, 205 + 7 + 100),
        ([5, 1], {"initial_status_h": 9, "stop_limit_mw": 6}, (125 + 200) + 100),
        ([5, 1], {"initial_status_h": 9, "ramp_down_mw_per_h": 2}, (125 + 200) + 100),
        ([4, 1], {"initial_status_h": 9, "stop_min_mw": 9}, 400 + 100),
    ],
)
def test_a_converter(load_mw, keys, cost):
    assert least(engine_case(load_mw, **keys)) == cost


def test_the_checker_holds_a_converter_to_its_statuses():
    case = engine_case([1, 4, 1], min_up_h=2, start_limit_mw=6)
    found = broken(case, backup=[1, 0, 1], engine=[0, 8, 0], pipe=[0, 8, 0])
    assert found == {("start_limit", "engine"): 2, ("min_up", "engine"): 1}


def test_a_unit_with_several_fuels():
    fuels = [{"unit": "F", "pmin_mw": mw, "pmax_mw": mw + 2, "cost_lin_per_mwh": 5 * mw} for mw in (2, 4)]
    case = case_of([1, 3, 5], [BACKUP], multi_fuel_units=[{"name": "F", "start_cost": 5} | OFF], fuels=fuels)
    assert least(case) == 100 + 5 + 3 * 10 + 5 * 20


@pytest.mark.parametrize(("load_mw", "emission"), [(2, 2), (4, 3)])
def test_a_start_emits(load_mw, emission):
    units = [CHEAP | {"emission_lin_per_mwh": 1} | OFF, DEAR | {"start_emission": 3} | OFF]
    assert least(case_of(load_mw, units), "emission") == emission


def test_statuses_are_decided_before_the_scenario_is_known():
    """With no load the unit must be off. So it is off in the other scenario too."""
    uncertainty = equally_likely(5, 0.5, recourse="all")
    keys = {"chp_units": [CHP | {"start_cost": 0}], "boilers": [BOILER], "uncertainty": uncertainty}
    assert least(case_of(5, [BACKUP], 2, **keys)) == (500 + 50) / 2 + 2 * 90


def test_a_limit_that_no_start_can_keep_is_refused():
    assert "CHP.start_limit_mw: 0.5 is below its minimum" in refusal(
        5, heat_mw=1, chp_units=[CHP | {"start_limit_mw": 0.5}]
    )
