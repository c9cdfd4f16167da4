"""Expected costs of random plants, against sampling with SciPy's own distributions."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gridfront
from tests.builders import HYDRO, SOLAR, WIND, make_case, unit

COUNT = 400_000
PRICES = {"cost_lin_per_mwh": 2, "reserve_cost_per_mwh": 5, "penalty_cost_per_mwh": 1.5}
SOURCES = {"wind": WIND, "solar": SOLAR, "hydro": HYDRO}


def available_mw(kind, rng):
    shares = (rng.permutation(COUNT) + 0.5) / COUNT
    if kind == "wind":
        speed = stats.weibull_min(2, scale=9).ppf(shares)
        return 15 * np.clip((speed - 3) / 13, 0, 1) * (speed <= 25)
    if kind == "solar":
        sun = stats.lognorm(0.6, scale=np.exp(6)).ppf(shares)
        return 10 * np.minimum(np.where(sun < 120, sun**2 / 120, sun) / 1000, 1)
    return np.clip(0.85 * 9.81e-3 * 25 * stats.gumbel_l(15, 1.2).ppf(shares), 0, 3.2)


def plant_case(kinds, **uncertainty):
    plant = {"name": "R"} | PRICES | {kind: SOURCES[kind] for kind in kinds}
    return make_case([50], [unit(cost_lin_per_mwh=0)], plants=[plant], uncertainty=uncertainty)


def cost(case, mw):
    return gridfront.check(case, pd.DataFrame({"A": [50 - mw], "R": [mw]})).values["cost"]


@pytest.mark.parametrize(
    "kinds", [["wind"], ["solar"], ["hydro"], ["solar", "hydro"], list(SOURCES)], ids="+".join
)
def test_exact_expectations(kinds):
    rng, case = np.random.default_rng(0), plant_case(kinds)
    parts = {kind: available_mw(kind, rng) for kind in kinds}
    total, discount = sum(parts.values()), np.mean(parts.get("hydro", 0)) * (2 - HYDRO["cost_lin_per_mwh"])
    for mw in np.linspace(0, case.plants[0].most_mw, 6):
        sampled = 2 * mw + np.mean(5 * np.maximum(mw - total, 0) + 1.5 * np.maximum(total - mw, 0)) - discount
        assert cost(case, mw) == pytest.approx(sampled, abs=0.02 if kinds[1:] else 1e-4)


def test_the_histogram_scatters_about_the_exact_cost():
    exact = cost(plant_case(["solar", "hydro"]), 7)
    costs = [
        cost(plant_case(["solar", "hydro"], expectation="histogram", seed=seed), 7) for seed in range(20)
    ]
    assert 0.01 < np.std(costs) < 0.1
    assert np.mean(costs) == pytest.approx(exact, abs=0.05)


def test_the_schedule_is_the_newsvendors_quantile():
    """At the optimum P(W < schedule) = (unit's price - direct + penalty) / (reserve + penalty)."""
    case = make_case([50], [unit(cost_lin_per_mwh=4)], plants=[{"name": "R", "wind": WIND} | PRICES])
    result = gridfront.solve(case)
    assert result.status == "optimal"
    quantile = np.quantile(available_mw("wind", np.random.default_rng(0)), 3.5 / 6.5)
    assert result.schedule()["R"][0] == pytest.approx(quantile, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "key", "value", "words"),
    [
        ("ed3", "units.1.zones_mw", [[150, 300], [250, 350]], "zones do not fit"),
        ("ed3", "units.1.zones_mw", [[300, 250]], "zones do not fit"),
        ("ed3", "units.1.valve_freq_rad_per_mw", 3.15, "radians per MW"),
        ("ieee30-renewables", "plants.WG.forecast_mw", 10, "cannot go with random sources"),
        ("ieee30-renewables", "plants.WG.wind.cut_in_m_per_s", 20, "plants.WG.wind.cut_in_m_per_s"),
        ("ieee30-renewables", "plants.SPV.solar.log_deviation", 0, "log_deviation"),
    ],
)
def test_bad_input(name, key, value, words):
    with pytest.raises(gridfront.InputError, match=words):
        gridfront.load(name, {key: value})
