"""Lengths of time, as typed and as tables show them."""

import json
import warnings
from pathlib import Path

import pytest

import gridfront
from tests.builders import make_case, store, unit

FAULTS = Path(__file__).parents[1] / "fixtures" / "faults"
pytestmark = pytest.mark.filterwarnings("ignore::gridfront.InputWarning")


def least_cost(case):
    result = gridfront.solve(case)
    assert result.status == "optimal"
    return result.points[0].values["cost"]


@pytest.mark.parametrize("key", ["period", "period_h"])
@pytest.mark.parametrize("period", [0.08333333, 0.0833, 0.083, "5min", "1/12", "300 s", "0:05"])
def test_five_minutes(key, period):
    assert least_cost(
        gridfront.load(FAULTS / "five-minutes.toml", {f"horizon.{key}": period})
    ) == pytest.approx(3200)


@pytest.mark.parametrize(("min_up_h", "periods"), [(0.1667, 2), ("10min", 2), (0.18, 3), (200.4 / 12, 201)])
def test_minimum_times_are_rounded_up_only_beyond_their_digits(min_up_h, periods):
    case = make_case([5] * 300, [unit(min_up_h=min_up_h)], period_h="5min")
    assert case.balancing.timings[0].up == periods


def test_a_rounded_period_does_not_tighten_a_ramp():
    case = make_case([50, 55], [unit(ramp_up_mw_per_h=60)], period_h=0.0833)
    assert least_cost(case) == pytest.approx(105 * 10 / 12)


@pytest.mark.parametrize(("period", "words"), [(0.0833, 'is read as "5min"'), (0.33, 'If you mean "20min"')])
def test_a_coarsely_rounded_period_draws_a_warning(period, words):
    with pytest.warns(gridfront.InputWarning, match=words):
        gridfront.load("ed3", {"horizon.period_h": period})
    with warnings.catch_warnings(action="error"):
        gridfront.load("ed3", {"horizon.period_h": 0.1})


@pytest.mark.parametrize(
    "horizon", [{"period": "soon"}, {"period": "1/0"}, {"period": "5min", "period_h": 1}]
)
def test_what_is_no_period(horizon):
    with pytest.raises(gridfront.InputError, match="horizon, period: "):
        gridfront.load("ed3", {"horizon": horizon})


@pytest.fixture
def with_times(tmp_path):
    def with_times(heading, times, overrides=None):
        (tmp_path / "quarter-hours.csv").write_text(
            f"{heading},load_mw\n" + "".join(f"{t},80\n" for t in times)
        )
        (tmp_path / "case.toml").write_text((FAULTS / "quarter-hours.toml").read_text())
        return gridfront.load(tmp_path, overrides)

    return with_times


def test_quarter_hours(process):
    finished = process("solve", FAULTS / "quarter-hours.toml", "--json")
    assert json.loads(finished.stdout)["points"][0]["values"]["cost"] == pytest.approx(800)
    assert "periods of 0.25 h" in finished.stderr


@pytest.mark.parametrize(
    ("heading", "times", "period_h"),
    [
        ("hour", [0.08, 0.17, 0.25, 0.33], 1 / 12),
        ("Hour", [23.5, 0, 0.5], 0.5),
        ("hour", [0, 2, 4], 2),
        ("hour", [1, 2, 3], 1),
        ("minute", [0, 10, 20], 1 / 6),
        ("hour", ["23:45", "00:00", "00:15"], 0.25),
        ("time", ["2025-01-06 00:00:00", "2025-01-06 00:30:00"], 0.5),
    ],
)
def test_the_period_comes_from_the_table(with_times, heading, times, period_h):
    assert with_times(heading, times).horizon.period_h == period_h
    assert with_times(heading, times, {"horizon.period": period_h}).horizon.period_h == period_h


def test_a_period_that_disagrees_with_the_table_is_refused(with_times):
    with pytest.raises(gridfront.InputError, match=r"steps of 0\.25 h.*last 1 h"):
        with_times("hour", [0.25, 0.5], {"horizon.period_h": 1})
    assert with_times("hour", [1, 2], {"horizon.period_h": 0.5}).horizon.period_h == 0.5
    assert with_times("hour", [0.25, 0.5], {"demand.load_mw": [1, 2]}).horizon.period_h == 1


def test_a_table_of_scenarios_gives_the_period_too(tmp_path):
    (tmp_path / "s.csv").write_text("scenario,hour,load_mw\na,1,800\na,0.5,810\nb,0.5,900\nb,1,880\n")
    assert gridfront.load("ed3", {"uncertainty.scenarios": str(tmp_path / "s.csv")}).horizon.period_h == 0.5


def test_a_stored_result_keeps_the_period_that_it_was_solved_for(tmp_path):
    case = make_case([20, 90], [unit(cost_quad_per_mw2h=1)], [store(capacity_mwh=2, cyclic=False)])
    as_released = case.model_copy(update={"horizon": case.horizon.model_copy(update={"period_h": 0.0833})})
    gridfront.solve(as_released).save(tmp_path)
    opened = gridfront.load_result(tmp_path)
    assert opened.case.horizon.period_h == 0.0833
    assert gridfront.check(opened.case, opened.schedule()).feasible
