"""Pollutants, the peak import, curtailment and the L-index as objectives, and the losses of several areas."""

import math

import pytest

import gridfront
from gridfront.hybrid.statements.choice import SETTINGS
from tests.plant.by_hand import CHEAP, DEAR, broken, case_of, equally_likely, least, refusal

NOX = [
    CHEAP | {"pollutants": [{"name": "NOx", "quad_per_mw2h": 1}]},
    DEAR | {"pollutants": [{"name": "NOx", "lin_per_mwh": 4}]},
]
GRID = {"name": "grid", "max_import_mw": 9, "buy_per_mwh": 1}
SUN = {"name": "sun", "forecast_mw": [8, 0], "curtailable": True, "cost_lin_per_mwh": 15}
STORE = {"name": "store", "capacity_mwh": 1, "max_charge_mw": 5, "max_discharge_mw": 5, "soc_initial": 0}


def limited(case, **limit):
    result = gridfront.solve(case, objectives=["cost"], limit=limit, gap=1e-7)
    assert result.status == "optimal"
    return pytest.approx(result.points[0].values["cost"], rel=1e-6)


def test_a_pollutant():
    """At 2 MW the cheap unit's slope is that of the dear one."""
    case = case_of(units=NOX)
    assert least(case, "NOx") == 2**2 + 8 * 4
    assert limited(case, NOx=5**2 + 5 * 4) == 5 * 10 + 5 * 30


def test_a_pollutant_of_any_machine_counts_its_starts():
    boiler = {"name": "boiler", "heat_max_mw": 5, "cost_lin_per_mwh": 1, "initial_status_h": -1}
    boiler |= {"pollutants": [{"name": "NOx", "const_per_h": 1, "lin_per_mwh": 2, "per_start": 7}]}
    assert least(case_of(units=NOX, heat_mw=3, boilers=[boiler]), "NOx") == 36 + 1 + 3 * 2 + 7


def test_the_peak_import_is_that_of_all_markets_together():
    case = case_of([12, 15], [CHEAP], markets=[GRID, GRID | {"name": "second"}], storage={"stores": [STORE]})
    assert least(case, "peak_import") == 15 - 10 - 1
    assert limited(case, peak_import=6) == 12 * 1 + 15 * 10


def test_curtailment():
    case = case_of([5, 5], plants=[SUN], storage={"stores": [STORE]})
    assert least(case, "curtailment") == 8 - 5 - 1
    assert limited(case, curtailment=4) == 4 * 15 + 6 * 10


@pytest.mark.parametrize("least_scenario_size", [0, 10**9])
def test_curtailment_is_that_of_each_scenario(tune, least_scenario_size):
    tune(SETTINGS, least_scenario_size=least_scenario_size)
    scenarios = [
        {"name": str(mw), "weight": 0.5, "plants": [{"name": "sun", "output_mw": mw}]} for mw in (9, 6)
    ]
    case = case_of([5, 5], plants=[SUN], uncertainty={"scenarios": scenarios, "recourse": "all"})
    assert least(case, "curtailment") == 2 * (4 + 1) / 2


def test_a_front_of_them_is_stored_and_validated(tmp_path):
    case = case_of([12, 15], NOX, markets=[GRID])
    result = gridfront.solve(case, objectives=["NOx", "peak_import"], points=4, method="exact")
    result.save(tmp_path / "out")
    assert gridfront.load_result(tmp_path / "out").front().equals(result.front())
    assert {point.verdict for point in gridfront.validate(case, tmp_path / "out" / "front.csv").points} == {
        "optimal"
    }


def test_the_l_index_of_one_line():
    """Without load the far bus has the voltage of the near one, so the index is |I| x / V = P x / V²."""
    buses = [{"id": 1, "vmax_pu": 1.05}, {"id": 2, "load_mw": 100, "vmin_pu": 0.8}]
    network = {"buses": buses, "branches": [{"name": "line", "from_bus": 1, "to_bus": 2, "x_pu": 0.2}]}
    case = case_of(100, [CHEAP | {"bus": 1, "pmax_mw": 200}], network=network)
    square_pu = (1.05**2 + math.sqrt(1.05**4 - 4 * 0.2**2)) / 2
    result = gridfront.solve(case, objectives=["l_index"], method="exact")
    assert result.status == "optimal"
    assert result.points[0].values["l_index"] == pytest.approx(0.2 / square_pu, rel=1e-5)
    assert (
        gridfront.solve(case, objectives=["cost"], limit={"l_index": 0.19 / square_pu}).status == "infeasible"
    )


def test_an_objective_that_the_case_lacks_is_named():
    with pytest.raises(gridfront.InputError, match="Add a market that can import"):
        gridfront.solve(case_of(), objectives=["peak_import"])
    assert "'NOX' is not known" in refusal(units=NOX, objectives=["cost", "NOX"])


def two_areas(**losses):
    return {
        "load_mw": 0,
        "buses": [{"name": "A"}, {"name": "B"}],
        "units": [CHEAP | {"bus": "A", "pmax_mw": 300}, DEAR | {"bus": "B", "pmax_mw": 300}],
        "loads": [{"name": "a", "bus": "A", "load_mw": 100}, {"name": "b", "bus": "B", "load_mw": 150}],
        "dc_lines": [{"name": "tie", "from_bus": "A", "to_bus": "B", "min_mw": -60, "max_mw": 60}],
        "network": {"losses": {"b_per_mw": [[2e-4, 0], [0, 4e-4]]} | losses},
    }


def output_mw(b_per_mw, delivered_mw):
    """The root of P - B P² = delivered."""
    return (1 - math.sqrt(1 - 4 * b_per_mw * delivered_mw)) / (2 * b_per_mw)


def test_each_area_makes_up_its_own_losses():
    case = case_of(**two_areas(b00_mw={"A": 1, "B": 2}))
    assert least(case) == 10 * output_mw(2e-4, 161) + 30 * output_mw(4e-4, 92)
    assert broken(case, cheap=160, dear=90, tie=60) == {
        ("balance", "system"): 2e-4 * 160**2 + 1,
        ("balance", "B"): 4e-4 * 90**2 + 2,
    }


def test_the_loss_is_that_of_all_areas():
    assert least(case_of(**two_areas()), "loss") == output_mw(2e-4, 160) + output_mw(4e-4, 90) - 250


@pytest.mark.parametrize(
    ("losses", "words"),
    [
        ({"b_per_mw": [[2e-4, 1e-5], [1e-5, 4e-4]]}, "joins cheap and dear, which stand in different areas"),
        ({"b00_mw": 1}, "does not say which area loses it"),
        ({"b00_mw": {"C": 1}}, "no electric bus is named 'C'"),
    ],
)
def test_bad_coefficients_are_named(losses, words):
    assert words in refusal(**two_areas(**losses))


def test_losses_beside_a_named_bus_under_uncertainty():
    """The slack unit's own case has fewer units than the coefficients."""
    keys = {"buses": [{"name": "power"}], "network": {"losses": {"b_per_mw": [[0, 0], [0, 0]], "b00_mw": 1}}}
    case = case_of(5, uncertainty=equally_likely(4, 6), **keys)
    assert least(case) == 10 * (5 + 1)
