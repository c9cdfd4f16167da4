"""Infinities, zeros, noise and signs in the files of other tools. Values are by hand or the tool's own."""

import json
from pathlib import Path

import numpy as np
import pandapower
import pypsa
import pytest

import gridfront
from benchmarks.random_networks import optimise
from gridfront.data.formats.pypsa import files

TOOLS = Path(__file__).parents[1] / "fixtures" / "faults" / "tools"
DC = {"network.model": "dc"}
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")


def solved(source, overrides=None):
    result = gridfront.solve(gridfront.load(source, overrides), objectives=["cost"], gap=1e-7)
    assert result.status == "optimal"
    return result.points[0].values["cost"], " ".join(result.notes)


@pytest.mark.parametrize(
    ("arguments", "cost"),
    [
        ("infinite-store", 562.5),
        ("infinite-link", -379_820),
        ("infinite-efficiency", 450),
        ("unbuilt-generator --set fix_capacities=true", 3_400),
        ("zero-weights", 165_000),
        ("dam-without-pump", 3_700),
        # The line takes 49 / 0.95 MW at its from end, and the branch carries 10.
        ("dc-line-backwards.m --set network.model=dc", 50 * (190 - 49 / 0.95) + 10 * 60),
        # Only the first 2 MW of the load are worth more than 60: 60 × 6 - 200.
        ("flexible-load-steps.json --set network.model=dc", 160),
        # 60 - 100 + 20 p = 0 at 2 MW: 360 - 200 + 40.
        ("flexible-load-quadratic.json --set network.model=dc", 200),
        ("fed-by-dc-line.m", 1_700),
        ("fed-by-dc-line.m --set network.model=dc", 1_700),
        ("repeated-cost-point.m", 1_600),
        ("falling-slope.m", 1_600),
    ],
)
def test_the_least_cost_of_a_file(arguments, cost, command):
    name, *options = arguments.split()
    result = json.loads(command("solve", TOOLS / name, "--objectives", "cost", "--json", *options).stdout)
    assert (result["status"], result["points"][0]["values"]["cost"]) == ("optimal", pytest.approx(cost))


def test_a_falling_slope_is_noted():
    assert "MATPOWER takes the highest" in solved(TOOLS / "falling-slope.m")[1]


@pytest.mark.parametrize(("installed", "cost"), [("1.2.4", 450), ("1.4.0", 950)])
def test_a_unit_that_was_both_on_and_off_follows_the_installed_pypsa(installed, cost, monkeypatch):
    monkeypatch.setattr(files, "version", lambda _: installed)
    assert solved(TOOLS / "older-pypsa")[0] == pytest.approx(cost)


def two_markets(selling_price):
    network = pypsa.Network()
    network.add("Bus", ["a", "b"])
    network.add("Load", "town", bus="b", p_set=10)
    network.add("Generator", "buy", bus="a", p_nom=np.inf, marginal_cost=30)
    network.add("Link", "cable", bus0="a", bus1="b", p_nom=np.inf, efficiency=1e-3)
    network.add(
        "Generator", "sell", bus="a", p_nom=np.inf, p_min_pu=-1, p_max_pu=0, marginal_cost=selling_price
    )
    return network


def test_infinite_capacities_that_no_balance_limits():
    assert solved(two_markets(29))[0] == pytest.approx(30 * 10 / 1e-3)
    with pytest.raises(gridfront.InputError, match=r"Generator buy.*unbounded: its cost"):
        gridfront.load(two_markets(31))


def test_an_emission_without_a_floor_is_called_so():
    network = two_markets(29)
    network.add("Carrier", "wood", co2_emissions=-1.0)
    network.generators.loc["buy", "carrier"] = "wood"
    with pytest.raises(gridfront.InputError, match="unbounded: its emission"):
        gridfront.load(network)


def test_a_line_that_was_not_built_carries_nothing():
    network = pypsa.Network()
    network.add("Bus", ["a", "b"])
    network.add("Load", "town", bus="b", p_set=10)
    network.add("Generator", ["far", "near"], bus=["a", "b"], p_nom=50, marginal_cost=[1, 7])
    network.add("Line", "new", bus0="a", bus1="b", x=1.0, s_nom=-1e-12)
    assert solved(network)[0] == pytest.approx(70)
    network.lines["s_nom"] = -1.0
    with pytest.raises(gridfront.InputError, match="Line new: s_nom: is below zero"):
        gridfront.load(network)


def test_pypsa_does_not_weight_a_start():
    network = pypsa.Network(TOOLS / "older-pypsa")
    network.snapshot_weightings["objective"] = [2.0, 3.0, 4.0]
    assert solved(network)[0] == pytest.approx(optimise(network))


def test_the_constant_cost_of_a_pandapower_load_keeps_its_sign():
    net = pandapower.from_json(TOOLS / "flexible-load-quadratic.json")
    net.poly_cost.loc[1, "cp0_eur"] = 7.0
    cost, notes = solved(net, DC)
    assert cost == pytest.approx(207)
    assert "its own solver does not do: load1" in notes


def test_the_impedance_of_a_switch_is_that_of_rundcopp():
    net = pandapower.from_json(TOOLS / "switch-impedance.json")
    pandapower.rundcopp(net)
    assert solved(net, DC)[0] == pytest.approx(net.res_cost, rel=1e-6)
