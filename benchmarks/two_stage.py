"""A day of RTS-GMLC with wind scenarios, decomposed on two workers and in extensive form.

    python -m benchmarks.two_stage FOLDER [days] [extensive] [scaling]

FOLDER is that of benchmarks.rts_gmlc. It has no forecast errors, so they are assumed: a scenario adds to the
day's wind half of the change from one day to the next, at a day of the year that is drawn at random. Load may
be shed at 10,000 $/MWh.
"""

import sys
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

import gridfront
from benchmarks import rts_gmlc
from benchmarks.common import print_table, timed, verdict
from gridfront.hybrid.statements.choice import SETTINGS as STATEMENTS

GAP, CAP_S, SHED_PER_MWH, ERROR_SHARE = 0.01, 600, 10_000, 0.5
COUNTS, COLUMNS = (5, 30, 50, 300), ("cost", "bound", "gap", "seconds", "target")
DAYS = "2020-01-15", "2020-04-15", "2020-07-15", "2020-10-15"


def wind_scenarios(folder, start, count):
    wind = pd.read_csv(folder / "DAY_AHEAD_wind.csv").iloc[:, 4:]
    days = wind.to_numpy().reshape(-1, 24, wind.shape[1])
    drawn = np.random.default_rng(0).permutation(len(days) - 1)[:count]
    outcomes = days[start.day_of_year - 1] + ERROR_SHARE * np.diff(days, axis=0)[drawn]
    return [
        {
            "name": f"like day {day + 2}",
            "weight": 1 / count,
            "plants": [
                {"name": name, "output_mw": mw.tolist()} for name, mw in zip(wind, own.T, strict=True)
            ],
        }
        for day, own in zip(drawn, outcomes.clip(0, wind.max().to_numpy()), strict=True)
    ]


def day_case(folder, day, count):
    start = pd.Timestamp(day)
    return gridfront.make_case(
        **rts_gmlc.case_keys(folder, start, start + pd.Timedelta(days=1)),
        demand={"shed_cost_per_mwh": SHED_PER_MWH},
        uncertainty={"recourse": "all", "scenarios": wind_scenarios(folder, start, count)},
    )


def solved(case, workers=2):
    result, seconds = timed(
        gridfront.solve, case, objectives=["cost"], gap=GAP, time_limit=CAP_S, workers=workers
    )
    if not result.points:
        return ["none", "none", "none", f"{seconds:.0f}", verdict(False)], seconds
    (point,) = result.points
    figures = [f"{point.values['cost']:,.0f}", f"{point.lower_bound or 0:,.0f}", f"{point.gap or 1:.2%}"]
    return [*figures, f"{seconds:.0f}", verdict(result.status == "optimal" and seconds <= CAP_S)], seconds


def days():
    print_table(["day", *COLUMNS], [[day, *solved(day_case(folder(), day, 50))[0]] for day in DAYS])


def extensive():
    """One MILP on HiGHS, with merged units and with line limits added as they bind."""
    with patch.dict(vars(STATEMENTS), least_scenario_size=10**12):
        row, _ = solved(day_case(folder(), DAYS[2], 50))
    print_table(["day", *COLUMNS], [[DAYS[2], *row]])


def scaling():
    rows, seconds = zip(*(solved(day_case(folder(), DAYS[2], count)) for count in COUNTS), strict=True)
    print_table(["scenarios", *COLUMNS], [[count, *row] for count, row in zip(COUNTS, rows, strict=True)])
    for few, many in (0, 2), (1, 3):
        ratio = seconds[many] / seconds[few]
        print(f"{COUNTS[few]} to {COUNTS[many]} scenarios: {ratio:.1f} times as long, {verdict(ratio <= 12)}")


def folder():
    return Path(sys.argv[1])


if __name__ == "__main__":
    for part in days, extensive, scaling:
        if part.__name__ in sys.argv[2:] or not sys.argv[2:]:
            part()
