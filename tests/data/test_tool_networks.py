"""Networks of PyPSA and of pandapower, held against those tools."""

import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pandapower
import pandapower.networks
import pypsa
import pytest

import gridfront
from benchmarks.random_networks import comparison, optimise

NETWORKS = Path(__file__).parents[1] / "fixtures" / "pypsa"
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")


def least_cost(source, overrides=None, **options):
    result = gridfront.solve(gridfront.load(source, overrides), objectives=["cost"], gap=1e-7, **options)
    return result.points[0].values["cost"]


@pytest.mark.parametrize(
    ("name", "costs"),
    [
        ("site", {None: 60_553.4087, 191.7: 60_607.0598, 171.5: 63_124.3905}),
        ("regions", {None: 1_775_819.937, 49_131.1: 1_870_272.717, 41_373.6: 2_249_345.405}),
    ],
)
def test_the_values_of_pypsa_1_4(name, costs):
    case = gridfront.load(NETWORKS / name)
    for limit, cost in costs.items():
        result = gridfront.solve(case, objectives=["cost"], limit=limit and {"emission": limit}, gap=1e-7)
        assert (result.status, result.points[0].values["cost"]) == ("optimal", pytest.approx(cost, rel=1e-8))


def test_prices_under_a_limit_from_a_netcdf_file(tmp_path):
    network = pypsa.Network(NETWORKS / "regions")
    network.add("GlobalConstraint", "co2", sense="<=", constant=49_131.1)
    network.export_to_netcdf(tmp_path / "regions.nc")
    result, cost = gridfront.solve(tmp_path / "regions.nc", objectives=["cost"], gap=1e-7), optimise(network)
    assert result.points[0].values["cost"] == pytest.approx(cost, rel=1e-7)
    theirs = network.buses_t.marginal_price
    assert np.isclose(result.prices()[theirs.columns], theirs, atol=1e-4).mean() > 0.95


@pytest.mark.slow
@pytest.mark.parametrize("is_plant", [False, True])
def test_random_networks_agree_or_are_refused(is_plant):
    outcomes = Counter(comparison(seed, is_plant).partition(":")[0] for seed in range(8))
    assert outcomes.keys() <= {"same cost", "both infeasible", "refused"}
    assert outcomes["same cost"] >= 3


def test_a_committable_link_and_a_sum_of_energy():
    """The well gives at most 60 MWh, so the engine makes 30 MWh after one start, and the mains the other 10.

    Both outputs of the engine go to one bus, and only one of their efficiencies is a series.
    """
    network = pypsa.Network(snapshots=range(2))
    network.add("Bus", ["gas", "power"])
    network.add("Load", "town", bus="power", p_set=20)
    network.add("Generator", "well", bus="gas", p_nom=100, marginal_cost=10, e_sum_max=60)
    network.add("Generator", "mains", bus="power", p_nom=100, marginal_cost=90)
    ends = {"bus0": "gas", "bus1": "power", "bus2": "power", "efficiency": 0.25, "efficiency2": [0.25, 0.25]}
    network.add("Link", "engine", p_nom=50, committable=True, start_up_cost=70, up_time_before=0, **ends)
    assert gridfront.solve(network).points[0].values["cost"] == pytest.approx(600 + 70 + 900)


def test_expansion_is_refused_until_the_capacities_are_fixed():
    network = pypsa.Network()
    network.add("Bus", "b")
    network.add("Load", "works", bus="b", p_set=10)
    network.add("Generator", "new", bus="b", p_nom_extendable=True, marginal_cost=3, capital_cost=50)
    with pytest.raises(gridfront.InputError, match=r"Generator new: p_nom_extendable.*fix_capacities"):
        gridfront.load(network)
    with pytest.raises(gridfront.InputError, match="no optimised capacities"):
        gridfront.load(network, {"fix_capacities": True})
    network.generators["p_nom_opt"] = 10.0
    assert least_cost(network, {"fix_capacities": True}) == pytest.approx(30)


def test_the_optimal_power_flows_of_pandapower(tmp_path):
    net = pandapower.networks.case30()
    pandapower.to_json(net, path := tmp_path / "net.json")
    pandapower.rundcopp(net)
    assert least_cost(net, {"network.model": "dc"}) == pytest.approx(net.res_cost, rel=1e-6)
    pandapower.runopp(net, numba=False)
    assert least_cost(path, time_limit=1) == pytest.approx(net.res_cost, rel=1e-5)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pypsa", None)
    with pytest.raises(gridfront.InputError, match=r"gridfront\[pypsa\]"):
        gridfront.load(NETWORKS / "site")
