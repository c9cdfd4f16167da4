"""Rows are matched by the times that they show, or refused by name. Each value is the number of its row."""

import json
import re
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd
import pytest

import gridfront
from tests.builders import load_case, unit

FAULTS = Path(__file__).parents[1] / "fixtures" / "faults"
HOURS = [datetime(2025, 1, 12) + timedelta(hours=k) for k in range(72)]
pytestmark = pytest.mark.filterwarnings("ignore::gridfront.InputWarning")


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("time/hour-utc.toml", 30),
        ("time/start-ignored.toml", 1200),
        ("time/second-column", 5000),
        ("time/newest-first", 57_000),
        ("time/zone-in-brackets.toml", 100),
        ("time/ends-in-spring.toml", 21),
    ],
)
def test_what_is_read(command, name, cost):
    result = json.loads(command("solve", FAULTS / name, "--objectives", "cost", "--json").stdout)
    assert (result["status"], result["points"][0]["values"]["cost"]) == ("optimal", pytest.approx(cost))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("time/offsets-differ", "sun.csv: line 2.*by_row"),
        ("time/clocks-differ", "sun.csv: line 2.*begins at 06:00"),
        ("time/two-auctions.toml", "auctions.csv: line 3.*repeated"),
        ("time/missing-hour", "load.csv: line 14.*13:00 follows 11:00"),
        ("time/monthly", "load.csv: line 3.*months"),
        ("rows/average-row", "load.csv: line 5"),
        ("rows/sum-row", "load.csv: line 5"),
        ("rows/total-capacity", "u.csv: line 4"),
        ("rows/firm-named-total", "u.csv: line 4"),
        ("rows/blank-value", "load.csv: line 3"),
    ],
)
def test_what_is_refused(command, name, words):
    finished = command("solve", FAULTS / name, "--objectives", "cost")
    assert finished.returncode == 2
    assert re.search(words, finished.stderr)


@pytest.fixture
def read(tmp_path):
    """Each table is a heading and its times. The first gives the load, and a second the unit's cost."""

    def case(*tables, reference=None, **horizon):
        series = []
        for name, (heading, times) in zip("ab", tables, strict=False):
            rows = [f"{heading};value", *(f"{time};{k}" for k, time in enumerate(times))]
            (tmp_path / f"{name}.csv").write_text("\n".join(rows), "utf-8")
            series.append({"file": f"{name}.csv", "column": "value"})
        series[-1] |= reference or {}
        units = [unit(cost_lin_per_mwh=series[-1])]
        return load_case(tmp_path, {"units": units, "demand": {"load_mw": series[0]}, "horizon": horizon})

    return case


def clock(first, count=24, step=1):
    return [f"{(first + step * k) % 24:02}:00" for k in range(count)]


@pytest.mark.parametrize(
    ("heading", "form"),
    [
        ("x", "{:%Y%m%d%H}".format),
        ("x", "{:%Y%m%dT%H%M}".format),
        ("x", "{:%Y-%m-%d_%H:%M:%S.000}".format),
        ("x", "{:%Y/%m/%d %H}".format),
        ("x", "{:%a, %d %b %Y %H:%M:%S}".format),
        ("x", "{:%B %d, %Y %I %p}".format),
        ("x", "{:%d-%b-%y %H.%M}".format),
        ("x", "{:%d.%m.%y %Hh%M}".format),
        ("x", "{:%Y. %m. %d. %H:%M}".format),
        ("x", "{:%Y年%m月%d日 %H:%M}".format),
        ("x", lambda t: f"{t:%d.%m.%Y %H:%M} - {t + timedelta(hours=1):%d.%m.%Y %H:%M}"),
        ("x", lambda t: f"{t:%Y-%m-%d %H:%M}".removesuffix(" 00:00")),
        ("x", lambda t: f"{(t - datetime(1899, 12, 30)) / timedelta(days=1):.6f}"),
        ("x", lambda t: f"{(t - datetime(1970, 1, 1)).total_seconds():.0f}"),
        ("issued;valid", "2025-01-01 12:00;{:%Y-%m-%d %H:%M}".format),
        ("Tag;von;bis", lambda t: f"{t:%d.%m.%Y;%H:%M};{t.hour + 1:02}:00"),
        ("day;span", lambda t: f"{t:%Y-%m-%d;%H:%M}-{t.hour + 1:02}:00"),
        ("Lieferdatum;Nummer", lambda t: f"{t:%d.%m.%Y};{t.hour + 1}"),
        ("date", "{:%Y-%m-%d}".format),
    ],
)
def test_dates_are_told_by_their_content(read, heading, form):
    case = read((heading, map(form, HOURS)), start="2025-01-13 00:00", end="2025-01-13 03:00")
    assert case.load_mw.tolist() == [24, 25, 26]


def test_hours_with_numbered_quarters(read):
    rows = [f"01/13/2025;{hour};{part}" for hour in range(1, 25) for part in range(1, 5)]
    case = read(("Delivery Date;Delivery Hour;Delivery Interval", rows), start="2025-01-13 01:15")
    assert (case.horizon.period_h, case.load_mw[0]) == (0.25, 5)


@pytest.mark.parametrize(
    ("heading", "suffix", "first_row"),
    [
        ("time", "", 24),
        ("HourUTC", "", 23),
        ("utc_timestamp", "", 23),
        ("Time (UTC+2)", "", 25),
        ("time [GMT-05:00]", "", 18),
        ("Time (CET)", "", 24),
        ("Time (EET/EEST)", "", 25),
        ("time America/New_York", "", 18),
        ("time", " EST", 18),
        ("time", " (UTC+01:00)", 24),
    ],
)
def test_a_zone_in_a_heading_or_a_cell(read, heading, suffix, first_row):
    rows = [f"{time:%Y-%m-%d %H:%M}{suffix}" for time in HOURS]
    assert read((heading, rows), start="2025-01-13", timezone="Europe/Berlin").load_mw[0] == first_row


@pytest.mark.parametrize(("day", "count"), [("2025-03-30", 23), ("2025-10-26", 25)])
@pytest.mark.parametrize("form", ["ends on the new clock", "ends on the old clock", "clock times alone"])
def test_the_days_on_which_the_clocks_change(read, day, count, form):
    starts = pd.date_range(day, periods=count, freq="h", tz="Europe/Berlin")
    table = {
        "ends on the new clock": ("end", (starts + pd.Timedelta(hours=1)).tz_localize(None)),
        "ends on the old clock": ("end", starts.tz_localize(None) + pd.Timedelta(hours=1)),
        "clock times alone": ("time", starts.strftime("%H:%M")),
    }[form]
    case = read(table, start=day, timezone="Europe/Berlin")
    assert case.load_mw.tolist() == list(range(count))


def test_the_hour_numbered_25_stays_in_its_place(read):
    hours = [1, 2, 25, *range(3, 25)]
    dated = read(("date;hour", [f"2025-11-02;{hour}" for hour in hours]), timezone="America/Los_Angeles")
    assert dated.load_mw.tolist() == read(("hour", hours)).load_mw.tolist() == list(range(25))


@pytest.mark.parametrize(
    ("first", "second", "costs"),
    [
        (("time", clock(0)), ("hour", range(1, 25)), range(24)),
        (("time", clock(0)), ("time", [*clock(1, 23), "24:00"]), range(24)),
        (("time", clock(0)), ("time", clock(1)), range(24)),
        (("time", clock(0)), ("time", clock(23, step=-1)), range(23, -1, -1)),
        (("time", clock(6, 3)), ("period", [1, 2, 3]), range(3)),
        (("time", clock(6, 3)), ("hour", [6, 7, 8]), range(3)),
        (("time", HOURS[6:9]), ("time", clock(6, 3)), range(3)),
        (("time", HOURS[:3]), ("time", [f"12/01/2025 {k}:00" for k in range(3)]), range(3)),
        (("label", ["night", "day", "peak"]), ("sunshine_hours", [0, 5, 10]), range(3)),
    ],
)
def test_tables_that_agree(read, first, second, costs):
    case = read(first, second)
    assert (case.horizon.period_h, case.units[0].cost_lin_per_mwh) == (1, tuple(costs))


@pytest.mark.parametrize(
    ("tables", "horizon", "words"),
    [
        ([("time", clock(6)), ("hour", range(24))], {}, "b.csv: line 2.*begins at 0"),
        ([("time", HOURS[:3]), ("time", clock(6, 3))], {}, "b.csv: line 2.*begins at 06:00"),
        ([("time", clock(0))], {"start": "2025-01-12 06:00"}, "line 2.*horizon begins at 2025-01-12 06:00"),
        ([("time", HOURS[:3]), ("time", HOURS[24:27])], {}, "csv: line 2.*stands where"),
        ([("time", HOURS[:3]), ("time (UTC)", HOURS[:3])], {}, "timezone: is missing.*a.csv"),
        ([("Stunde", [1, 2, 4, 5])], {}, "line 4.*4 follows 2"),
        ([("Nr", [1, 2, 3, 5, 6])], {}, "line 5.*5 follows 3"),
        ([("period", [1, 2, 3, ""])], {}, "line 5.*empty cell"),
        ([("time", ["00:00", "00:00", "01:00", "01:00"])], {}, "line 3.*00:00 follows 00:00"),
        ([("time", ["13 janvier 2025 0:00", "13 janvier 2025 1:00"])], {}, "line 2.*can be read"),
        ([("time", [0, 0.25, 0.5])], {}, "line 3.*how long a period"),
        ([("month", ["Jan", "Feb", "Mar"])], {}, "how long a period"),
        ([("month", ["2025-01", "2025-02"])], {}, "how long a period"),
        ([("date", ["1/1/2025", "2/1/2025", "3/1/2025"])], {}, "how long a period"),
        ([("date", ["2025-07-01", "2025-08-01", "2025-09-01"])], {}, "line 3.*months"),
        ([("time", HOURS[:24] + HOURS[48:])], {}, "line 26.*Add the missing days"),
    ],
)
def test_tables_that_do_not_fit(read, tables, horizon, words):
    with pytest.raises(gridfront.InputError, match=words):
        read(*tables, **horizon)


def test_rows_may_be_taken_as_they_stand(read):
    case = read(("time", HOURS[:3]), ("time", HOURS[26:23:-1]), reference={"by_row": True})
    assert (case.units[0].cost_lin_per_mwh, case.times) == ((0, 1, 2), HOURS[:3])


def test_typical_days(read):
    summer = [time + timedelta(days=180) for time in HOURS[:24]]
    assert read(("time", HOURS[:24] + summer)).periods == 48
    assert read(("time", HOURS[:24] + HOURS[48:]), cost_weight=180).periods == 48


@pytest.mark.parametrize("text", ["00:00,100\n01:00,120\n", "2025-01-12 00:00,100\n2025-01-12 01:00,120\n"])
def test_a_series_without_a_header_loses_no_row(tmp_path, text):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(gridfront.InputError, match="line 1: the table has no header"):
        load_case(tmp_path, {"units": [unit()], "demand.load_mw": {"file": "s.csv", "column": "100"}})


@pytest.mark.parametrize(
    ("times", "horizon", "loads_mw"),
    [
        ([HOURS[2::-1], HOURS[:3]], {}, [(12, 11, 10), (20, 21, 22)]),
        ([HOURS[:3], HOURS[:3]], {"start": "2025-01-12 01:00"}, [(11, 12), (21, 22)]),
        ([HOURS[:3], HOURS[24:27]], {"start": "2026-05-01"}, [(10, 11, 12), (20, 21, 22)]),
        ([clock(0, 3), clock(0, 3)], {}, [(10, 11, 12), (20, 21, 22)]),
        ([HOURS[:3], HOURS[25:28]], {}, None),
    ],
)
def test_scenarios_with_timestamps(tmp_path, times, horizon, loads_mw):
    rows = [f"s{s},{time},{10 * s + k}" for s, own in enumerate(times, 1) for k, time in enumerate(own)]
    (tmp_path / "s.csv").write_text("\n".join(["scenario,time,load_mw", *rows]))
    keys = {"units": [unit()], "demand.load_mw": 15, "horizon": horizon, "uncertainty.scenarios": "s.csv"}
    if loads_mw is None:
        with pytest.raises(gridfront.InputError, match=r"line 5.*different times"):
            load_case(tmp_path, keys)
    else:
        assert [own.load_mw for own in load_case(tmp_path, keys).uncertainty.scenarios] == loads_mw


def test_totals_below_scenarios_and_beside_a_weighted_mean(tmp_path):
    (tmp_path / "units.csv").write_text(
        "name,pmin_mw,pmax_mw,cost_lin_per_mwh\nA,10,30,10\nB,5,90,20\nTotal,15,120,17.5\n"
    )
    (tmp_path / "days.csv").write_text("scenario,weight,load_mw\nmin,0.25,50\nmax,0.75,60\nTotal,1,110\n")
    (tmp_path / "case.toml").write_text(
        'units = "units.csv"\ndemand.load_mw = 55\nuncertainty.scenarios = "days.csv"\n'
    )
    with pytest.warns(gridfront.InputWarning, match="row of totals"):
        case = gridfront.load(tmp_path)
    assert [own.name for own in (*case.units, *case.uncertainty.scenarios)] == ["A", "B", "min", "max"]
