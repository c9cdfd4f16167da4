"""Starts and stops of units that consume, and limits that a ramp would override."""

from pathlib import Path

import pandas as pd
import pytest

import gridfront
from tests.builders import make_case, unit

FAULTS = Path(__file__).parents[1] / "fixtures" / "faults"
METHODS = pytest.mark.parametrize("method", ["exact", "gwo"])


def best(case, method):
    result = gridfront.solve(case, method=method, evaluations=3000)
    return pytest.approx(result.points[0].values["cost"], rel=1e-6 if method == "exact" else 0.02)


@METHODS
def test_a_mill_starts_from_the_end_of_its_range_nearest_to_zero(method):
    assert best(FAULTS / "pump-ramp.toml", method) == -1200


def test_the_checker_finds_a_mill_that_starts_at_full_load():
    table = pd.DataFrame({"hour": [1, 2, 3], "gas": [110] * 3, "mill": [-60] * 3})
    (violation,) = gridfront.check(FAULTS / "pump-ramp.toml", table).violations
    assert (violation.constraint, violation.period, violation.amount) == ("ramp_down", 1, 30)


@METHODS
@pytest.mark.parametrize("limit_mw", [15, -15])
def test_a_start_limit_epsilons_the_consumption(method, limit_mw):
    case = gridfront.load(FAULTS / "pump-ramp.toml", {"units.mill.start_limit_mw": limit_mw})
    assert best(case, method) == 3000 - 30 * (15 + 35 + 55)


def test_a_mill_must_ramp_up_to_its_stop():
    mill = unit("mill", -60, -10, 0, ramp_up_mw_per_h=20, initial_mw=-60)
    case = make_case([0, 0, 0], [unit(must_run=True), mill])
    assert gridfront.solve(case).schedule().mill.tolist() == pytest.approx([-40, -20, 0])


@METHODS
def test_a_ramp_and_a_start_limit_both_bind_unless_the_key_says_otherwise(method):
    with pytest.warns(gridfront.InputWarning, match="cheap.start_limit_mw.*limits_replace_ramps"):
        assert best(FAULTS / "start-limit.toml", method) == 5800
    for replaces, cost in (False, 5800), (True, 2600):
        case = gridfront.load(FAULTS / "start-limit.toml", {"commitment.limits_replace_ramps": replaces})
        assert best(case, method) == cost
        assert "The ramp is tighter" not in str(gridfront.solve(case))
