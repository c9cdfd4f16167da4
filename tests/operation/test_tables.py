"""The series and the totals of a result, and writing them back into other tools' networks."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gridfront
from benchmarks.sweep.trial import draw
from gridfront.models.case import Case
from tests.plant.by_hand import CHEAP, DEAR, case_of

EXAMPLES = Path(__file__).parents[2] / "examples"
PARALLEL = [{"name": name, "from_bus": 1, "to_bus": 2, "x_pu": 0.1, "rating_mva": 100} for name in ("a", "b")]
SECURED = {
    "units": [
        {"name": "cheap", "bus": 1, "pmin_mw": 0, "pmax_mw": 200, "cost_lin_per_mwh": 20},
        {"name": "dear", "bus": 2, "pmin_mw": 0, "pmax_mw": 200, "cost_lin_per_mwh": 80},
    ],
    "security": {"enabled": True},
    "network": {"model": "dc", "buses": [{"id": 1}, {"id": 2, "load_mw": 150}], "branches": PARALLEL},
}


@pytest.fixture(scope="module")
def works():
    """The sun fills the battery in the first hour. In the second, the unit starts and the mains give 1 MW."""
    unit = CHEAP | {"pmax_mw": 4, "start_cost": 7, "initial_status_h": -1, "emission_lin_per_mwh": 0.5}
    battery = {"name": "battery", "capacity_mwh": 4, "max_charge_mw": 2, "max_discharge_mw": 2}
    mains = {"name": "mains", "max_import_mw": 9, "buy_per_mwh": 30, "peak_cost_per_mw": 5}
    return gridfront.solve(
        case_of(
            [1, 7],
            [unit | {"cost_const_per_h": 1}],
            plants=[{"name": "sun", "forecast_mw": [5, 0], "curtailable": True}],
            storage={"stores": [battery | {"soc_initial": 0.25}]},
            markets=[mains],
            emission_price=2,
        ),
        objectives=["cost"],
    )


def test_each_series_is_a_table(works):
    tables = works.tables()
    assert tables["state_of_charge"]["battery"].tolist() == pytest.approx([0.75, 0.25])
    assert tables["curtailed_mw"]["sun"].tolist() == pytest.approx([2, 0])
    assert (tables["on"]["cheap"].tolist(), tables["start"]["cheap"].tolist()) == ([0, 1], [0, 1])
    assert tables["cost"]["cheap"].tolist() == pytest.approx([0, 41 + 7 + 4])
    assert tables["supply_mw"].drop(columns="hour").sum(axis=1).tolist() == pytest.approx([1, 7])


def test_totals_by_member_and_kind(works):
    assert works.totals()["cost"].to_dict() == pytest.approx(
        {
            ("cheap", "running"): 41,
            ("cheap", "starts"): 7,
            ("cheap", "emission price"): 4,
            ("mains", "purchases"): 30,
            ("mains", "demand charges"): 5,
        }
    )


def test_a_solve_for_cost_reports_its_emission(works):
    assert works.to_dict()["points"][0]["further_values"] == {"emission": pytest.approx(2)}
    assert "emission" in str(works).splitlines()[2]


def test_the_tables_are_saved(works, tmp_path):
    works.save(tmp_path)
    saved = pd.read_csv(tmp_path / "quantities" / "state_of_charge.csv")
    assert saved.equals(works.tables()["state_of_charge"])
    assert pd.read_csv(tmp_path / "totals.csv")["cost"].sum() == pytest.approx(87)


def test_flows_before_and_after_an_outage():
    tables = gridfront.solve(gridfront.make_case(**SECURED)).tables()
    found = [tables[name]["a"][0] for name in ("flow_mw", "loading", "loading_after_outage")]
    assert found == pytest.approx([50, 0.5, 1])


def test_the_terms_of_an_extension_have_a_row():
    def tax(model):
        model.cost += 3 * model.unit_mw["cheap", 1]

    totals = gridfront.solve(case_of(10, [CHEAP, DEAR]), extend=tax).totals()["cost"]
    assert totals.to_dict() == pytest.approx({("cheap", "running"): 100, ("system", "extension"): 30})


@pytest.mark.slow
def test_the_totals_of_drawn_cases_add_up():
    compared = 0
    for seed in range(30):
        trial, _ = draw(seed, as_plant=True, uncertainty=None) if seed % 2 else draw(seed)
        try:
            case = Case.model_validate(trial.case)
        except ValueError:
            continue
        result = gridfront.solve(case, objectives=["cost"], method="exact", bound=False, time_limit=2)
        if result.points:
            compared += 1
            values, totals = gridfront.check(case, result.schedule()).values, result.totals()
            names = [name for name in ("cost", "emission") if name in values]
            assert [totals[name].sum() for name in names] == pytest.approx([values[name] for name in names])
            assert all(len(table) == len(result.schedule()) for table in result.tables().values())
    assert compared >= 12


def test_a_pypsa_network_gets_the_results_that_pypsa_finds():
    pypsa = pytest.importorskip("pypsa")

    def network():
        n = pypsa.Network(snapshots=range(3))
        n.add("Bus", ["north", "south", "east"])
        n.add("Bus", "heat", carrier="heat")
        n.add(
            "Line",
            ["ns", "se", "en"],
            bus0=["north", "south", "east"],
            bus1=["south", "east", "north"],
            x=1,
            s_nom=30,
        )
        n.add("Generator", "coal", bus="north", p_nom=200, marginal_cost=[10, 22, 31])
        n.add("Generator", "gas", bus="south", p_nom=200, marginal_cost=[60, 70, 90])
        n.add("Load", "town", bus="south", p_set=[20, 60, 70])
        n.add("Load", "baths", bus="heat", p_set=4)
        n.add("Link", "pump", bus0="east", bus1="heat", efficiency=2, p_nom=5)
        n.add("Store", "tank", bus="heat", e_nom=5, e_min_pu=-0.2)
        n.add("StorageUnit", "dam", bus="south", p_nom=10, max_hours=1, efficiency_store=0.9)
        return n

    theirs, ours = network(), network()
    theirs.optimize(log_to_console=False)
    gridfront.solve(ours).write_to(ours)
    for kind, attribute in [
        ("generators_t", "p"),
        ("lines_t", "p0"),
        ("links_t", "p1"),
        ("stores_t", "e"),
        ("storage_units_t", "state_of_charge"),
        ("buses_t", "p"),
    ]:
        expected = getattr(theirs, kind)[attribute]
        assert np.allclose(getattr(ours, kind)[attribute][expected.columns], expected, atol=1e-6), kind
    assert ours.statistics.opex().sum() == pytest.approx(theirs.objective)
    assert np.allclose(ours.statistics.energy_balance(), theirs.statistics.energy_balance())
    ours.add("Generator", "stranger", bus="north", p_nom=1)
    with pytest.raises(gridfront.InputError, match="the network that was solved"):
        gridfront.solve(network()).write_to(ours)


@pytest.mark.parametrize("model", ["ac", "dc"])
def test_a_pandapower_network_gets_the_results_that_pandapower_finds(model):
    pandapower, networks = pytest.importorskip("pandapower"), pytest.importorskip("pandapower.networks")
    theirs, ours = networks.case9(), networks.case9()
    (pandapower.runopp if model == "ac" else pandapower.rundcopp)(theirs)
    gridfront.solve(gridfront.load(ours, {"network.model": model}), method="exact", bound=False).write_to(
        ours
    )
    assert ours.res_cost == pytest.approx(theirs.res_cost, rel=1e-4)
    assert np.allclose(ours.res_line["p_from_mw"], theirs.res_line["p_from_mw"], atol=0.5)
    assert np.allclose(ours.res_bus["lam_p"], theirs.res_bus["lam_p"], rtol=1e-2)
    assert ours.gen.equals(networks.case9().gen)


def test_pandapowers_dc_lines_and_closed_switches_get_results():
    networks = pytest.importorskip("pandapower.networks")
    net = networks.case9()
    net.bus.loc[9] = net.bus.loc[1]
    net.gen.loc[0, "bus"] = 9
    net.switch = pd.DataFrame([{"bus": 1, "element": 9, "et": "b", "closed": True, "z_ohm": 0.0}])
    ends = {"from_bus": 3, "to_bus": 8, "vm_from_pu": 1.0, "vm_to_pu": 1.0, "in_service": True}
    limits = {
        f"{side}_q_{end}_mvar": mvar for side, mvar in (("min", -9.0), ("max", 9.0)) for end in ("from", "to")
    }
    net.dcline = pd.DataFrame(
        [ends | limits | {"p_mw": 5.0, "max_p_mw": 20.0, "loss_percent": 0.1, "loss_mw": 0.2}]
    )
    result = gridfront.solve(net, method="exact", bound=False)
    result.write_to(net)
    supply_mw = result.tables()["supply_mw"]
    assert net.res_dcline.loc[0, ["p_from_mw", "p_to_mw"]].tolist() == pytest.approx(
        [-supply_mw["dcline0.from"][0], -supply_mw["dcline0.to"][0]]
    )
    assert net.res_bus.loc[9, "lam_p"] == net.res_bus.loc[1, "lam_p"] > 0
