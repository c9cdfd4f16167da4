"""Valve points with commitment, stores and scenarios, and the budget paper's own model."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

import gridfront
from benchmarks.sweep.stages import stage_trial
from gridfront.hybrid.methods.priced_outputs.grid import chord_excesses, curve_values
from gridfront.hybrid.methods.priced_outputs.settings import SETTINGS as PRICED_OUTPUTS
from gridfront.models.uncertainty.scenarios.inputs import interval_chances
from gridfront.models.uncertainty.two_stage.inputs import second_stage
from gridfront.solvers.driver import problem as problem_module
from tests.builders import make_case, store, unit
from tests.scip import scip_optimum

VALVES = {
    "valve_amp_per_h": 120,
    "valve_freq_rad_per_mw": 0.07,
    "ramp_up_mw_per_h": 33,
    "ramp_down_mw_per_h": 27,
}


@pytest.fixture
def always(tune):
    """However few valve points there are."""
    tune(problem_module, FEW_VALVE_TERMS=0)
    tune(
        PRICED_OUTPUTS,
        nodes=64,
        cold_stages=((1e-2, 4), (2e-3, 6), (5e-4, 4)),
        end_tries=((2.0, 0.5),),
        width=200,
    )


def test_lowered_chords_lie_below_any_curve():
    rng = np.random.default_rng(0)
    for _ in range(200):
        curve = rng.uniform([0, -5, -0.05, -1, -0.05, 0, 0.01, 0], [9, 5, 0.05, 1, 0.05, 200, 0.9, 30])
        left, step = rng.uniform(0, 100, 20), rng.choice([0.25, 2, 8])
        shares = np.linspace(0, 1, 101)[:, None]
        chords = (1 - shares) * curve_values(curve, left) + shares * curve_values(curve, left + step)
        assert np.all(
            chords - chord_excesses(curve, left, step) <= curve_values(curve, left + shares * step) + 1e-9
        )


@pytest.mark.usefixtures("always")
def test_the_bound_sees_valve_points_beside_a_store():
    units = [unit("A", 10.3, 120, 10, cost_quad_per_mw2h=0.01, **VALVES), unit("B", 20, 99.1, 11, **VALVES)]
    small = store(capacity_mwh=12, max_charge_mw=6, max_discharge_mw=6, charge_efficiency=0.9)
    case = make_case([95.5, 140.2, 170, 131.7], units, [small])
    point, optimum = gridfront.solve(case, method="exact").points[0], scip_optimum(case)
    smooth = make_case(case.demand.load_mw, [own | {"valve_amp_per_h": 0} for own in units], [small])
    assert scip_optimum(smooth) * 1.04 < point.lower_bound <= optimum
    assert point.values["cost"] == pytest.approx(optimum, rel=3e-3)


@pytest.mark.usefixtures("always")
@pytest.mark.slow
def test_drawn_cases_agree_with_scip():
    statuses, faults = zip(
        *(stage_trial(seed, "priced levels", seconds=1.0) for seed in range(8)), strict=True
    )
    assert not any(faults)
    assert statuses.count("feasible") >= 3


def budget_case(valves, **uncertainty):
    plants = [
        {"name": name, "forecast_mw": mw, "deviation_mw": deviation_mw}
        for name, mw, deviation_mw in (("east", [30, 20], [8, 2]), ("west", [25, 30], [4, 6]))
    ]
    units = [unit("A", 0, 80, 10, **valves), unit("B", 0, 70, 20, **valves)]
    settings = {"model": "budget", "recourse": "all", "levels": "decided", "width": 1, "budget": 0.75}
    return make_case([150, 120], units, plants=plants, uncertainty=settings | uncertainty)


def test_decided_levels_go_to_the_narrowest_ranges():
    """Adverse errors then take 3 MW in the first hour and 1.5 in the second."""
    result = gridfront.solve(case := budget_case({}, method="adverse"))
    table = result.schedule()
    assert result.points[0].values["cost"] == pytest.approx(800 + 20 * 18 + 10 * 71.5)
    assert table[["east.level", "west.level"]].to_numpy().tolist() == [[0, 0.75], [0.75, 0]]
    for levels, constraint in ([0.25, 0.75], "budget"), ([-0.1, 0.85], "budget_level"):
        table.loc[0, ["east.level", "west.level"]] = levels
        assert constraint in {violation.constraint for violation in gridfront.check(case, table).violations}


@pytest.mark.usefixtures("always")
def test_the_bound_holds_for_every_choice_of_levels():
    """Without ramps each hour and scenario is a search along one unit's output."""
    case = budget_case({"valve_amp_per_h": 120, "valve_freq_rad_per_mw": 0.07}, count=3)

    def least(load_mw):
        a = np.arange(max(load_mw - 70, 0), min(load_mw, 80), 1e-3)
        return (
            10 * a + 20 * (load_mw - a) + 120 * (abs(np.sin(0.07 * a)) + abs(np.sin(0.07 * (load_mw - a))))
        ).min()

    swings_mw, costs = second_stage(case).forecast_mw - case.forecast_mw, np.zeros((2, 4))
    for t, quarters in product(range(2), range(4)):
        wind_mw = case.forecast_mw[t].sum() + swings_mw[:, t] @ [quarters / 4, (3 - quarters) / 4]
        costs[t, quarters] = np.mean([least(case.load_mw[t] - mw) for mw in wind_mw])
    (point,), optimum = gridfront.solve(case, method="exact").points, costs.min(axis=1).sum()
    assert 0.99 * optimum < point.lower_bound <= optimum <= point.values["cost"] + 0.05 < 1.02 * optimum


def test_the_intervals_follow_the_weibull_and_the_beta_law():
    """At noon, W1 has 21.2 of 60 MW and S1 23.5 of 40. An interval is 6 % of that wide."""
    chances, edges = (
        interval_chances(gridfront.load("five-unit-budget-paper"))[11],
        1 + 0.06 * np.arange(-4.5, 5),
    )
    laws = (
        stats.weibull_min(2, scale=3).cdf(3 + 10 * edges * 21.2 / 60),
        stats.beta(2, 2).cdf(edges * 23.5 / 40),
    )
    for found, below in zip(chances[[0, 4]], laws, strict=True):
        assert found == pytest.approx((np.diff(below) + np.diff(below)[::-1]) / 2 / (below[-1] - below[0]))


def test_the_papers_model_is_searched_bounded_and_stressed(tune):
    tune(
        PRICED_OUTPUTS, cold_stages=((1e-2, 8), (4e-3, 12), (1.2e-3, 12)), end_tries=((2.0, 0.5),), width=200
    )
    case = gridfront.load("five-unit-budget-paper", {"uncertainty.count": 6, "uncertainty.budget": 1})
    result = gridfront.solve(case, objectives=["cost"])
    (point,), table = result.points, result.schedule()
    assert point.gap < 0.04
    assert table.groupby("hour")[["B1", "B2"]].std().max().max() < 1e-9 < table.groupby("hour").G4.std().max()
    alone = gridfront.solve(case, objectives=["cost"], method="moead-gdde", evaluations=600, bound=False)
    assert alone.points[0].values["cost"] > point.lower_bound
    report = gridfront.stress(case, result, samples=20)
    assert (report.costs.mean(), report.broken.share) == (pytest.approx(point.values["cost"], rel=0.01), 0)


@pytest.mark.parametrize("method", ["exact", "nsga2"])
def test_a_plant_keeps_its_ramps_and_pays_for_curtailment(method):
    """It may rise only 10 MW, so 30 are curtailed in the second hour."""
    plant = {"name": "wind", "forecast_mw": [10, 50], "curtailable": True, "ramp_up_mw_per_h": 10}
    case = make_case([60, 60], [unit()], plants=[plant | {"curtailment_cost_per_mwh": 2}])
    result = gridfront.solve(case, method=method, evaluations=2000)
    assert result.points[0].values["cost"] == pytest.approx(10 * 90 + 2 * 30, rel=1e-3)
    broken = gridfront.check(case, result.schedule().assign(wind=[10, 30], A=[50, 30])).violations
    assert [(v.constraint, v.element) for v in broken] == [("ramp_up", "wind")]
