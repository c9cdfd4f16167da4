"""The methods for long horizons, made to run on short ones, where the ordinary methods give the answer."""

import pytest

import gridfront
from gridfront.solvers.backends.long_lp import SETTINGS as LP_WINDOWS
from gridfront.solvers.methods.long_lp.settings import SETTINGS as LONG_LP
from gridfront.solvers.methods.rolling import long_milp as rolling
from gridfront.solvers.methods.rolling.settings import SETTINGS as ROLLING
from tests.builders import make_case, random_commitment_case, store, unit
from tests.sites import ScipSite, random_site

ROLLED = {"least_statuses": 1, "least_windows": 0, "window_h": 3.0, "look_ahead_h": 2.0}


def test_every_point_of_a_priced_front_is_that_of_scip(tune):
    tune(LONG_LP, least_size=1)
    tune(LP_WINDOWS, columns=40, least_periods=1)
    for seed, grid in (1, None), (2, "dc"):
        keys = random_site(seed, 12, grid)
        result = gridfront.solve(gridfront.make_case(**keys), points=4, gap=1e-6)
        assert (result.status, len(result.points)) == ("optimal", 4)
        for point in result.points:
            least = ScipSite(keys).least_cost(point.values["emission"] + 1e-6)
            assert [point.lower_bound, point.values["cost"]] == pytest.approx([least, least], rel=1e-5)


def test_a_store_may_not_burn_a_surplus_in_a_long_horizon(tune):
    """Its LP would charge and discharge at once, for ever. Cycling alone loses 0.75 x 50 MWh every 2 h."""
    tune(LONG_LP, least_size=1)
    lossy = store(charge_efficiency=0.5, discharge_efficiency=0.5)
    result = gridfront.solve(make_case([20] * 2, [unit(cost_lin_per_mwh=-1)], [lossy]))
    assert (result.status, result.points[0].values["cost"]) == ("optimal", pytest.approx(-40 - 37.5))


def committed_case(seed):
    case = random_commitment_case(seed, most_periods=14)
    keys = case.model_dump(exclude_unset=True) | {"commitment": {"enabled": True}}
    keys["demand"]["shed_cost_per_mwh"] = 200
    return gridfront.Case.model_validate(
        keys | {"storage": {"stores": [store(charge_efficiency=0.9)][: seed % 2]}}
    )


def test_rolled_schedules_and_their_bounds_enclose_the_optimum(tune):
    cases = [case for case in map(committed_case, range(7)) if case.periods > 6]
    wholes = [gridfront.solve(case, objectives=["cost"], gap=1e-6, method="exact") for case in cases]
    tune(ROLLING, **ROLLED)
    for case, whole in zip(cases, wholes, strict=True):
        rolled = gridfront.solve(case, objectives=["cost"], gap=0.02, workers=1)
        assert bool(rolled.points) == bool(whole.points)
        for point, best in zip(rolled.points, whole.points, strict=True):
            assert point.lower_bound - 1e-4 <= best.values["cost"] <= point.values["cost"] * (1 + 1e-6)
    assert sum(bool(whole.points) for whole in wholes) >= 3


@pytest.mark.usefixtures("thread_as_worker")
def test_the_windows_bound_what_the_lp_cannot(tune):
    """The LP runs a fifth of the unit, at a fifth of its fixed cost."""
    tune(ROLLING, **ROLLED)
    units = [unit(name, cost_const_per_h=500, min_up_h=1) for name in "AB"]
    markets = [{"name": "mains", "max_import_mw": 30, "buy_per_mwh": 100}]
    result = gridfront.solve(make_case([20] * 12, units, markets=markets), workers=1)
    assert (result.status, result.points[0].lower_bound) == ("optimal", pytest.approx(12 * 700, rel=1e-4))


@pytest.mark.usefixtures("thread_as_worker")
def test_improving_mends_what_a_short_look_ahead_missed(tune):
    """The unit should idle through the lull, as its start is dear. Its LP sees only a fifth of that cost."""
    tune(ROLLING, **ROLLED | {"look_ahead_h": 1.0})
    units = [unit(cost_const_per_h=100, start_cost=1000, initial_status_h=5)]
    markets = [{"name": "mains", "max_import_mw": 30, "buy_per_mwh": 100}]
    result = gridfront.solve(make_case([20] * 3 + [0] * 4 + [20] * 5, units, markets=markets), workers=1)
    assert result.points[0].values["cost"] == pytest.approx(12 * 100 + 160 * 10)


@pytest.mark.usefixtures("thread_as_worker")
def test_a_killed_run_resumes(tune, monkeypatch, tmp_path):
    """One of its checkpoints is damaged too."""
    tune(ROLLING, **ROLLED)
    case, solve, left = committed_case(1), rolling.solve_highs, [10**6]

    def mortal(*arguments):
        left[0] -= 1
        if left[0] < 0:
            raise SystemExit
        return solve(*arguments)

    def run(solves, **options):
        left[0] = solves
        return gridfront.solve(case, objectives=["cost"], gap=0.2, workers=1, **options), solves - left[0]

    monkeypatch.setattr(rolling, "solve_highs", mortal)
    whole, needed = run(10**6)
    with pytest.raises(SystemExit):
        run(needed - 1, checkpoints=tmp_path)
    min(tmp_path.iterdir()).write_bytes(b"cut short")
    resumed, again = run(needed, checkpoints=tmp_path)
    assert (resumed.to_dict(), again < needed) == (whole.to_dict(), True)
