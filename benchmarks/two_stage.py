"""A day of RTS-GMLC with wind scenarios, decomposed on two workers and in extensive form.

    python -m benchmarks.two_stage FOLDER [days] [extensive] [scaling]

FOLDER is that of benchmarks.rts_gmlc. It has no forecast errors, so they are assumed: a scenario adds to the
day's wind half of the change from one day to the next, at a day of the year that is drawn at random. Load may
be shed at 10,000 $/MWh.
"""

import numpy as np
import pandas as pd

import gridfront
from benchmarks import rts_gmlc

GAP, CAP_S, SHED_PER_MWH, ERROR_SHARE = 0.01, 600, 10_000, 0.5
DAYS = "2020-01-15", "2020-04-15", "2020-07-15", "2020-10-15"


def wind_scenarios(folder, start, count):
    wind = pd.read_csv(folder / "DAY_AHEAD_wind.csv").iloc[:, 4:]
    days = wind.to_numpy().reshape(-1, 24, wind.shape[1])
    drawn = np.random.default_rng(0).permutation(len(days) - 1)[:count]
    outcomes = days[start.dayofyear - 1] + ERROR_SHARE * np.diff(days, axis=0)[drawn]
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
