"""Small cases for tests."""

import numpy as np

from gridfront import Case


def unit(name="A", pmin_mw=0, pmax_mw=100, cost_lin_per_mwh=10, **more):
    return {
        "name": name,
        "pmin_mw": pmin_mw,
        "pmax_mw": pmax_mw,
        "cost_lin_per_mwh": cost_lin_per_mwh,
        **more,
    }


def store(name="S", **more):
    sizes = {"capacity_mwh": 100, "max_charge_mw": 50, "max_discharge_mw": 50, "soc_initial": 0.5}
    return {"name": name} | sizes | more


def make_case(load_mw, units, stores=(), period_h=1.0, **more):
    parts = {"demand": {"load_mw": load_mw}, "units": units, "storage": {"stores": stores}}
    return Case.model_validate({"name": "test", "horizon": {"period_h": period_h}} | parts | more)


def random_case(seed, most_periods=6):
    """Any mix of features, with demand from surplus to peak. Some are nonconvex and some infeasible."""
    rng = np.random.default_rng(seed)
    periods, count = int(rng.integers(1, most_periods + 1)), int(rng.integers(1, 5))
    units = [_random_unit(f"G{i}", rng) for i in range(count)]
    least_mw, most_mw = (sum(u[limit] for u in units) for limit in ("pmin_mw", "pmax_mw"))
    level = rng.choice([0.08, 0.3, 0.5, 0.75]) + rng.uniform(-0.12, 0.12, periods)
    plants = [
        {
            "name": f"W{i}",
            "forecast_mw": rng.uniform(0, 15, periods).tolist(),
            "curtailable": bool(rng.integers(2)),
        }
        for i in range(rng.integers(3))
    ]
    network = {"losses": _random_losses(count, rng)} if rng.random() < 0.6 else {}
    return make_case(
        (least_mw + level * (most_mw - least_mw)).tolist(),
        units,
        [_random_store(f"S{i}", rng) for i in range(rng.integers(3))],
        float(rng.choice([0.5, 1.0, 1.0, 6.0])),
        plants=plants,
        network=network,
    )


def _random_unit(name, rng):
    pmin_mw = rng.uniform(0, 30)
    pmax_mw = pmin_mw + rng.uniform(30, 120)
    fields = {
        "cost_const_per_h": rng.uniform(0, 50),
        "cost_quad_per_mw2h": float(rng.choice([0, 1, 1, 1, -0.2]) * rng.uniform(0.005, 0.05)),
        "emission_const_per_h": rng.uniform(20, 40),
        "emission_lin_per_mwh": rng.uniform(-0.6, 1),
        "emission_quad_per_mw2h": rng.uniform(0.005, 0.03),
    }
    if rng.random() < 0.5:
        fields |= {
            "emission_exp_amp_per_h": rng.uniform(0, 1),
            "emission_exp_rate_per_mw": rng.uniform(0, 0.03),
        }
    if rng.random() < 0.6:
        fields |= {"ramp_up_mw_per_h": rng.uniform(15, 60), "ramp_down_mw_per_h": rng.uniform(15, 60)}
    if rng.random() < 0.3:
        fields["initial_mw"] = rng.uniform(pmin_mw, pmax_mw)
    return unit(name, pmin_mw, pmax_mw, rng.uniform(2, 12), **fields)


def _random_store(name, rng):
    lossless = rng.random() < 0.2
    return store(
        name,
        capacity_mwh=rng.uniform(10, 80),
        max_charge_mw=rng.uniform(5, 30),
        max_discharge_mw=rng.uniform(5, 30),
        charge_efficiency=1.0 if lossless else rng.uniform(0.7, 1),
        discharge_efficiency=1.0 if lossless else rng.uniform(0.7, 1),
        soc_min=rng.uniform(0, 0.3),
        soc_max=rng.uniform(0.7, 1),
        cyclic=bool(rng.random() < 0.7),
        one_cycle_per_day=bool(rng.random() < 0.4),
    )


def _random_losses(count, rng):
    factor = rng.normal(0, 0.007, (count, count))
    # Published matrices are not all symmetric or positive definite.
    flaw = rng.normal(0, 3e-5, (count, count)) * (rng.random() < 0.3)
    return {
        "b_per_mw": (factor @ factor.T + flaw).tolist(),
        "b0": rng.normal(0, 0.01, count).tolist(),
        "b00_mw": 0.1,
    }
