"""Three zones of a made-up region, built from DataFrames: python examples/region.py [DAYS]."""

import sys

import numpy as np
import pandas as pd

import gridfront

days = int(sys.argv[1]) if sys.argv[1:] else 365
hours = pd.date_range("2025-01-01", periods=24 * days, freq="h", tz="UTC")
hour, rng = hours.hour.to_numpy(), np.random.default_rng(0)
winter = np.cos(2 * np.pi * (hours.day_of_year.to_numpy() - 15) / 365)


def weather():
    """A share from 0 to 1 that drifts from day to day."""
    return np.interp(np.arange(len(hours)) / 24, np.arange(days + 1), rng.random(days + 1))


usage = (1 + 0.12 * winter) * (
    0.8 - 0.15 * np.cos(2 * np.pi * (hour - 3) / 24) - 0.06 * (hours.day_of_week > 4)
)
daylight = (-np.cos(2 * np.pi * (hour + 0.5) / 24) - 0.3 * winter).clip(min=0) / 1.3
forecasts = {
    "offshore": 1600 * (weather() ** 1.5 * (0.85 + 0.15 * winter)),
    "solar parks": 1100 * daylight * (0.4 + 0.6 * weather()),
}
units = pd.DataFrame(
    [
        ("lignite", "coast", "lignite", 100, 700, 24, 1.1, 200),
        ("hard coal", "city", "coal", 0, 500, 41, 0.85, 200),
        ("combined cycle", "city", "gas", 0, 900, 68, 0.36, 500),
        ("turbines", "hills", "gas", 0, 400, 105, 0.55, None),
    ],
    columns=[
        "name",
        "bus",
        "carrier",
        "pmin_mw",
        "pmax_mw",
        "cost_lin_per_mwh",
        "emission_lin_per_mwh",
        "ramp_up_mw_per_h",
    ],
)
available = pd.DataFrame({"lignite": 1.0 * ~((hours.month == 7) & (hours.day < 22))}, hours)
reservoir = {"name": "reservoir", "bus": "hills", "carrier": "hydro", "capacity_mwh": 20_000}
reservoir |= {"max_charge_mw": 150, "max_discharge_mw": 300, "charge_efficiency": 0.78}

case = gridfront.make_case(
    "region",
    labels={"currency": "EUR"},
    network={
        "model": "dc",
        "buses": pd.DataFrame({"id": [1, 2, 3], "label": ["coast", "city", "hills"]}),
        "branches": [
            {"name": f"{near}-{far}", "from_bus": near, "to_bus": far, "x_pu": 0.02, "rating_mva": rating}
            for near, far, rating in [(1, 2, 700), (2, 3, 500), (1, 3, 350)]
        ],
    },
    dc_lines=[{"name": "cable", "from_bus": "coast", "to_bus": "city", "max_mw": 400, "loss_share": 0.03}],
    units=units,
    plants=pd.DataFrame(
        {"bus": ["coast", "hills"], "carrier": ["wind", "solar"], "curtailable": True}, list(forecasts)
    ),
    storage={"stores": [reservoir | {"inflow_mw": pd.Series(70 - 40 * winter, hours)}]},
    loads=pd.DataFrame({"bus": ["coast", "city", "hills"]}, ["ports", "homes", "mills"]),
    series={
        "units.available": available,
        "plants.forecast_mw": pd.DataFrame(forecasts, hours),
        "loads.load_mw": pd.DataFrame(
            {"ports": 400 * usage, "homes": 1300 * usage, "mills": 350 * usage}, hours
        ),
    },
)
result = gridfront.solve(case, points=10)
print(result, result.energy().round(), sep="\n\n")
result.save("region-result")
