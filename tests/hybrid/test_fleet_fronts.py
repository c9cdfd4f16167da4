"""Fronts by prices, made to run on small cases, where one epsilon after another gives the answer."""

import numpy as np
import pyomo.environ as pyo
import pytest

import gridfront
from gridfront import _threads
from gridfront.hybrid.methods.commitment import in_windows
from gridfront.hybrid.methods.commitment.settings import SETTINGS as COMMITMENT
from gridfront.hybrid.statements.choice import SETTINGS as STATEMENTS
from gridfront.solvers.bounds import continuous
from gridfront.solvers.methods import relaxation
from tests.builders import make_case, store, unit

IN_WINDOWS = {
    "least_long_periods": 1,
    "least_long_statuses": 1,
    "window_periods": 3,
    "improved_periods": 4,
    "bounded_periods": 4,
    "margin_periods": 2,
}


def fleet(seed, *, is_curved=False, is_committed=True):
    """The dearer a unit, the cleaner."""
    rng = np.random.default_rng(seed)
    units = []
    for k, price in enumerate(rng.uniform(10, 50, 5).tolist()):
        timing = (
            {"start_cost": rng.uniform(50, 400), "min_up_h": 2, "initial_status_h": 3} if is_committed else {}
        )
        curves = {"emission_lin_per_mwh": rng.uniform(12, 16) / price, "cost_quad_per_mw2h": 0.05 * is_curved}
        units.append(unit(f"G{k}", 20 * is_committed, 80, price, cost_const_per_h=100, **timing, **curves))
    return make_case(rng.uniform(90, 260, 12).tolist(), units, [store(charge_efficiency=0.9)])


def least_cost(case, emission):
    return gridfront.solve(case, limit={"emission": emission}, gap=1e-6, method="exact").points[0]


@pytest.mark.parametrize("windows", [{}, IN_WINDOWS])
@pytest.mark.parametrize(("seed", "is_curved"), [(0, False), (1, True)])
def test_a_priced_front_brackets_the_least_cost_at_each_point(tune, seed, is_curved, windows):
    case = fleet(seed, is_curved=is_curved)
    tune(COMMITMENT, few_statuses=0, **windows)
    result = gridfront.solve(case, points=5, gap=0.005)
    tune(COMMITMENT, few_statuses=400, least_long_periods=96)
    assert [step.step for step in result.effort.steps] == ["commitment"]
    assert len(result.points) == 5
    assert max(point.gap for point in result.points) <= (0.03 if windows else 0.005)
    for point in result.points:
        best = least_cost(case, point.values["emission"] * (1 + 1e-9))
        assert point.lower_bound <= best.values["cost"] * (1 + 1e-6)
        assert point.values["cost"] <= best.values["cost"] * 1.01
    cleanest = gridfront.solve(case, objectives=["emission"]).values[0, 0]
    # Windows alone may miss the end, and a note must then say so.
    is_admitted = windows and any("the least emission is at least" in note for note in result.notes)
    assert result.values[-1, 1] <= cleanest * 1.005 or is_admitted


def test_a_priced_front_is_the_same_on_any_number_of_cores(tune, monkeypatch):
    tune(COMMITMENT, few_statuses=0)
    results = []
    for cores in 1, 3:
        monkeypatch.setattr(_threads, "usable_cores", lambda cores=cores: cores)
        results.append(gridfront.solve(fleet(2, is_curved=True), points=6, gap=0.005).to_dict())
    assert results[0] == results[1]


def test_a_priced_front_keeps_the_rows_of_an_extension(tune):
    def quota(model):
        model.quota = pyo.Constraint(expr=sum(model.unit_mw["G3", t] for t in model.periods) <= 300)

    tune(COMMITMENT, few_statuses=0)
    result = gridfront.solve(fleet(0), points=4, gap=0.005, extend=quota)
    assert (result.status, len(result.points)) == ("optimal", 4)
    assert result.schedule(0)["G3"].sum() == pytest.approx(300, abs=20)


def test_windows_bound_a_front_where_its_lp_cannot(tune):
    """The LP runs a fifth of a unit, at a fifth of its fixed cost. Clean power from the mains costs 100."""
    tune(COMMITMENT, few_statuses=0, **IN_WINDOWS)
    units = [unit(cost_const_per_h=500, min_up_h=1, emission_lin_per_mwh=1)]
    markets = [{"name": "mains", "max_import_mw": 30, "buy_per_mwh": 100}]
    cheapest = gridfront.solve(make_case([20] * 12, units, markets=markets), points=2).points[0]
    assert [cheapest.lower_bound, cheapest.values["cost"]] == pytest.approx([12 * 700] * 2, rel=1e-4)


def test_a_long_horizon_comes_up_to_its_limit_and_keeps_its_windows(tune, tmp_path, monkeypatch):
    case = fleet(3)
    limit = gridfront.solve(case, points=2, method="exact").values[:, 1].mean()
    best = least_cost(case, limit).values["cost"]
    tune(COMMITMENT, few_statuses=0, **IN_WINDOWS)
    options = {"limit": {"emission": limit}, "gap": 0.03, "checkpoints": tmp_path}
    result = gridfront.solve(case, **options)
    assert result.values[0, 1] == pytest.approx(limit)
    assert result.points[0].lower_bound <= best <= result.values[0, 0] * (1 + 1e-6) <= 1.03 * best
    monkeypatch.delattr(in_windows.Windows, "round")
    assert gridfront.solve(case, **options).to_dict() == result.to_dict()


def test_a_large_qp_has_the_front_of_a_small_one(monkeypatch):
    case = fleet(4, is_curved=True, is_committed=False)
    with monkeypatch.context() as changes:
        for module in continuous, relaxation:
            changes.setattr(module, "LEAST_LARGE_QP", 1)
        changes.delattr(continuous.ContinuousSolver, "_solve_smooth")
        result = gridfront.solve(case, points=6)
    assert (result.status, len(result.points)) == ("optimal", 6)
    assert not result.notes[1:]
    for point in result.points:
        best = least_cost(case, point.values["emission"] * (1 + 1e-9)).values["cost"]
        assert [point.lower_bound, point.values["cost"]] == pytest.approx([best, best], rel=1e-4)


def test_scenario_cuts_come_up_to_a_limit(tune):
    """Dirty power costs 10 and clean power 30, and the mean load is 50. So 20 t cost 200 + 900."""
    units = [unit("dirty", emission_lin_per_mwh=1), unit("clean", cost_lin_per_mwh=30)]
    scenarios = [
        {"name": "low", "load_mw": [40], "weight": 0.5},
        {"name": "high", "load_mw": [60], "weight": 0.5},
    ]
    uncertainty = {"model": "scenarios", "recourse": "all", "scenarios": scenarios}
    case = make_case([50], units, uncertainty=uncertainty, commitment={"enabled": True})
    tune(STATEMENTS, least_scenario_size=0)
    options = {"objectives": ["cost", "emission"], "without": ["whole model"]}
    result = gridfront.solve(case, limit={"emission": 20}, **options)
    assert result.points[0].found_by == "scenario cuts"
    assert (result.status, result.values[0]) == ("optimal", pytest.approx([1100, 20]))
    front = gridfront.solve(case, points=5, **options).values
    assert front[:, 0] + 20 * front[:, 1] == pytest.approx([1500] * 5)
