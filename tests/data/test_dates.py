"""Series with timestamps. Each value is the number of its row, so a window shows which rows it took."""

from datetime import datetime, timedelta

import openpyxl
import pandas as pd
import pytest

import gridfront
from tests.builders import load_case, unit

HOURS = [datetime(2025, 1, 12) + timedelta(hours=k) for k in range(72)]
WINDOW = {"start": "2025-01-13 00:00", "end": "2025-01-13 03:00"}


@pytest.fixture
def read(tmp_path):
    def case(heading, times, **horizon):
        rows = [f"{heading},load", *(f"{time},{k}" for k, time in enumerate(times))]
        (tmp_path / "s.csv").write_text("\n".join(rows))
        demand = {"load_mw": {"file": "s.csv", "column": "load"}}
        return load_case(tmp_path, {"units": [unit()], "demand": demand, "horizon": horizon})

    return case


@pytest.mark.parametrize(
    ("heading", "form"),
    [
        ("time", "{:%Y-%m-%dT%H:%M:%S}".format),
        ("time", "{:%Y-%m-%d %H:%M}Z".format),
        ("time", "{:%Y-%m-%d %H:%M:%S}+05:30".format),
        ("Datum", "{:%d.%m.%Y %H:%M}".format),
        ("when", "{:%d/%m/%Y %H:%M}".format),
        ("when", "{:%m/%d/%Y %I:%M %p}".format),
        ("when", "{:%d %b %Y %H:%M}".format),
        ("date,clock", "{0:%Y-%m-%d},{0:%H:%M}".format),
        ("Year,Month,Day,Period", lambda t: f"{t.year},{t.month},{t.day},{t.hour + 1}"),
        ("date,hour", lambda t: f"{t:%Y-%m-%d},{t.hour}"),
        ("date,hour ending", lambda t: f"{t:%Y-%m-%d},{t.hour + 1}"),
        ("time", lambda t: f"{(t - datetime(1899, 12, 30)) / timedelta(days=1):.8f}"),
    ],
)
def test_a_window_in_each_form(read, heading, form):
    case = read(heading, map(form, HOURS), **WINDOW)
    assert case.load_mw.tolist() == [24, 25, 26]
    assert case.times[0].replace(tzinfo=None) == HOURS[24]


def test_the_dates_of_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [("time", "load"), *zip(HOURS, range(72), strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "s.xlsx")
    keys = {"units": [unit()], "demand.load_mw": {"file": "s.xlsx", "column": "load"}, "horizon": WINDOW}
    assert load_case(tmp_path, keys).load_mw.tolist() == [24, 25, 26]


@pytest.mark.parametrize(("day", "count"), [("2025-03-30", 23), ("2025-10-26", 25)])
@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M%z", "%d.%m.%Y %H:%M", "counted"])
def test_the_days_on_which_the_clocks_change(read, day, count, form):
    noon = pd.Timestamp(day) + pd.Timedelta(hours=12)
    start, end = (noon.normalize() + pd.Timedelta(days=k) for k in (-2, 3))
    times = pd.date_range(start, end, freq="h", tz="Europe/Berlin", inclusive="left").to_series()
    counted = times.dt.strftime("%Y-%m-%d,") + (times.groupby(times.dt.date).cumcount() + 1).astype(str)
    table = ("date,period", counted) if form == "counted" else ("time", times.dt.strftime(form))
    case = read(*table, start=day, end=str(noon.normalize() + pd.Timedelta(days=1)), timezone="Europe/Berlin")
    assert case.load_mw.tolist() == list(range(48, 48 + count))


@pytest.mark.parametrize(
    ("times", "horizon", "words"),
    [
        (HOURS[:25] + HOURS[26:], WINDOW, "no row for 2025-01-13 01:00"),
        (HOURS[:25] + HOURS[26:], {}, "2025-01-13 02:00 follows 2025-01-13 00:00"),
        (HOURS[:26] + HOURS[25:], WINDOW, "2025-01-13 01:00 is repeated"),
        (HOURS[:26] + HOURS[25:], {}, "2025-01-13 01:00 is repeated"),
        (HOURS[:26], WINDOW, "no row for 2025-01-13 02:00"),
        ([f"01/02/2025 {k}:00" for k in range(24)], {"start": "2025-02-01"}, "ambiguous"),
        ([*HOURS[:30], "soon", *HOURS[31:]], WINDOW, "line 32.*'soon'"),
    ],
)
def test_what_is_refused_by_name(read, times, horizon, words):
    with pytest.raises(gridfront.InputError, match=words):
        read("time", times, **horizon)


def test_ambiguous_dates_are_never_put_in_a_result(read):
    with pytest.warns(gridfront.InputWarning, match="ambiguous"):
        case = read("time", [f"01/02/2025 {k}:00" for k in range(24)])
    assert (case.periods, case.times) == (24, [])


def test_results_carry_the_dates_and_open_again(read, tmp_path):
    result = gridfront.solve(case := read("time", HOURS, **WINDOW, timezone="Asia/Kolkata"))
    times = [f"2025-01-13 0{k}:00+05:30" for k in range(3)]
    assert result.schedule()["time"].tolist() == result.prices()["time"].tolist() == times
    assert gridfront.check(case, result.schedule()[::-1]).feasible
    result.save(tmp_path / "out")
    assert gridfront.load(tmp_path / "out" / "result.json").times == case.times


def test_a_case_of_data_frames_is_matched_by_time():
    """The sun's series starts a day later, and is given in another zone."""
    hours = pd.date_range("2025-01-12", periods=72, freq="h", tz="Europe/Berlin")
    units = pd.DataFrame({"pmin_mw": 0, "pmax_mw": [20, 90], "cost_lin_per_mwh": [10, 30]}, ["A", "B"])
    case = gridfront.make_case(
        horizon=WINDOW,
        units=units,
        demand={"load_mw": pd.Series(range(72), hours)},
        plants=pd.DataFrame(index=["sun"]).assign(curtailable=True),
        series={"plants.forecast_mw": pd.DataFrame({"sun": range(48)}, hours[24:].tz_convert("UTC"))},
    )
    assert gridfront.solve(case).points[0].values["cost"] == pytest.approx(3 * (20 * 10 + 4 * 30))


def test_a_frame_names_its_unknown_member():
    with pytest.raises(gridfront.InputError, match="no member 'B'"):
        gridfront.make_case(units=[unit()], series={"units.pmax_mw": pd.DataFrame({"B": [1.0]})})
