"""Small cases for tests."""

import numpy as np

from gridfront import Case, load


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


def line(from_bus, to_bus, x_pu=0.1, **more):
    return {"name": f"{from_bus}-{to_bus}", "from_bus": from_bus, "to_bus": to_bus, "x_pu": x_pu, **more}


def grid_case(kind, buses, branches, units, stores=(), **more):
    network = {"model": kind, "buses": buses, "branches": branches} | more.pop("network", {})
    return Case.model_validate(
        {"name": "grid", "network": network, "units": units, "storage": {"stores": stores}} | more
    )


def random_grid_case(seed, kind):
    """One or two small islands, with every kind of branch, control and cost curve."""
    rng = np.random.default_rng(seed)
    buses, branches, units = [], [], []
    for island in range(1 + (rng.random() < 0.3)):
        ids = (100 * island + rng.permutation(20)[: rng.integers(2, 6)] + 1).tolist()
        buses += [_random_bus(number, rng) for number in ids]
        pairs = [(ids[rng.integers(k)], ids[k]) for k in range(1, len(ids))]
        pairs += [rng.choice(ids, 2, replace=False).tolist() for _ in range(2)]
        branches += [_random_branch(f"L{island}{k}", *pair, rng) for k, pair in enumerate(pairs)]
        units += [
            _random_grid_unit(f"G{island}{k}", int(rng.choice(ids)), rng) for k in range(rng.integers(2, 4))
        ]
    periods, somewhere = int(rng.integers(1, 4)), buses[0]["id"]
    reactive = {"qmin_mvar": -10, "qmax_mvar": 10} if rng.random() < 0.5 else {}
    return grid_case(
        kind,
        buses,
        branches,
        units,
        [_random_store("S", rng) | {"bus": buses[-1]["id"]} for _ in range(rng.integers(2))],
        plants=[
            {"name": "W", "bus": somewhere, "forecast_mw": 8, "curtailable": bool(rng.integers(2))} | reactive
        ],
        demand={"profile": rng.uniform(0.8, 1.2, periods).tolist()},
        horizon={"period_h": float(rng.choice([0.5, 1]))},
        network={
            "base_mva": float(rng.choice([100, 50])),
            "dc_convention": str(rng.choice(["matpower", "pglib"])),
        },
    )


def _random_bus(number, rng):
    bus = {
        "id": number,
        "load_mw": rng.uniform(15, 45),
        "load_mvar": rng.uniform(0, 12),
        "vmin_pu": 0.94,
        "vmax_pu": 1.06,
    }
    if rng.random() < 0.3:
        bus |= {"shunt_mw": rng.uniform(0, 2), "shunt_mvar": rng.uniform(-5, 10)}
    return bus | ({"var_max_mvar": 8, "var_is_shunt": draw < 0.15} if (draw := rng.random()) < 0.3 else {})


def _random_branch(name, from_bus, to_bus, rng):
    extras = [
        {"rating_mva": rng.uniform(30, 90)},
        {"angle_min_deg": -rng.uniform(1.5, 30), "angle_max_deg": rng.uniform(1.5, 8)},
        {"tap": rng.uniform(0.97, 1.03), "shift_deg": rng.uniform(-2, 2)},
        {"tap_min": 0.95, "tap_max": 1.05},
        {"g_from_pu": 0.004, "b_from_pu": -0.02, "g_to_pu": 0.001, "b_to_pu": 0.01},
    ]
    branch = line(from_bus, to_bus, rng.uniform(0.05, 0.15), name=name, r_pu=rng.uniform(0, 0.03), b_pu=0.02)
    for extra in extras:
        branch |= extra if rng.random() < 0.4 else {}
    return branch


def _random_grid_unit(name, bus, rng):
    curves = [
        {"cost_quad_per_mw2h": 0.02, "cost_const_per_h": -5},
        {"cost_higher_terms": [1e-4], "reactive_cost_terms": [1, 0.1, 0.01]},
        {"cost_points": [[10, 50], [30, 150], [50, 400], [70, 400 + rng.uniform(150, 400)]]},
    ]
    limits = {"qmin_mvar": -rng.uniform(10, 60), "qmax_mvar": rng.uniform(20, 80), "ramp_up_mw_per_h": 60}
    emission = {"emission_lin_per_mwh": rng.uniform(0.3, 1), "emission_quad_per_mw2h": 0.002}
    return unit(
        name,
        0,
        rng.uniform(70, 120),
        rng.uniform(5, 30),
        bus=bus,
        **curves[rng.integers(3)],
        **limits,
        **emission,
    )


WIND = {"rated_mw": 15, "scale_m_per_s": 9, "shape": 2}
SOLAR = {"rated_mw": 10, "log_mean": 6.0, "log_deviation": 0.6}
HYDRO = {"rated_mw": 3.2, "location_m3_per_s": 15, "scale_m3_per_s": 1.2, "head_m": 25, "cost_lin_per_mwh": 1}


def with_valves_and_zones(case, seed, *, bare=False, sources=False):
    """`bare` takes away the stores and the curtailment, and sometimes makes two units alike."""
    rng, values = np.random.default_rng([seed, 1]), case.model_dump(exclude_unset=True)
    for fields in values["units"]:
        low, span = fields["pmin_mw"], fields["pmax_mw"] - fields["pmin_mw"]
        if rng.random() < 0.8:
            fields |= {
                "valve_amp_per_h": rng.uniform(10, 120),
                "valve_freq_rad_per_mw": rng.uniform(0.03, 0.12),
            }
        if rng.random() < 0.4 and "initial_mw" not in fields:
            fields["zones_mw"] = (low + span * np.sort(rng.random(2)) / 3 + span * np.array([[0.1], [0.6]]))[
                : rng.integers(1, 3)
            ].tolist()
    if bare:
        values |= {"storage": {}, "plants": [plant | {"curtailable": False} for plant in values["plants"]]}
        if len(values["units"]) > 2 and rng.random() < 0.5:
            values["units"] = [*values["units"][:-1], values["units"][0] | {"name": "twin"}]
    if sources:
        kinds = {"wind": WIND, "solar": SOLAR, "hydro": HYDRO}
        plant = {
            str(kind): kinds[kind] for kind in rng.choice(list(kinds), rng.integers(1, 4), replace=False)
        }
        plant |= {
            "name": "random",
            "bus": case.units[0].bus,
            "cost_lin_per_mwh": 2,
            "reserve_cost_per_mwh": 15,
            "penalty_cost_per_mwh": 1,
        }
        values |= {
            "plants": [*values["plants"], plant],
            "uncertainty": {"expectation": str(rng.choice(["exact", "histogram"]))},
        }
    return Case.model_validate(values)


def random_commitment_case(seed, most_units=3, most_periods=4):
    """Tiny, with every rule of commitment, and often with two units alike."""
    rng = np.random.default_rng([seed, 2])
    periods, is_linear = int(rng.integers(1, most_periods + 1)), rng.random() < 0.6
    units = [_random_committed_unit(f"G{i}", is_linear, rng) for i in range(rng.integers(2, most_units + 1))]
    for twin in range(1, len(units)):
        if rng.random() < 0.4:
            units[twin] = units[twin - 1] | {"name": f"G{twin}"}
    capacity_mw = sum(u["pmax_mw"] for u in units)
    wind_mw = rng.uniform(10, 40, periods)
    return make_case(
        (capacity_mw * rng.uniform(0.1, 0.6, periods)).tolist(),
        units,
        period_h=float(rng.choice([0.5, 1, 1, 2])),
        plants=[{"name": "W", "forecast_mw": wind_mw.tolist(), "curtailable": True, "must_take_mw": 2}],
        reserve={"share": float(rng.choice([0, 0.1, 0.2]))},
    )


def _random_committed_unit(name, is_linear, rng):
    pmin_mw = float(rng.choice([0, 10, 20, 30]))
    span_mw, start_cost = rng.uniform(30, 70), rng.uniform(0, 150)
    fields = {"cost_const_per_h": rng.uniform(0, 150), "start_cost": start_cost, "emission_const_per_h": 5}
    fields |= {
        "emission_lin_per_mwh": rng.uniform(0.2, 1),
        "min_up_h": int(rng.integers(4)),
        "min_down_h": int(rng.integers(3)),
    }
    knots_mw = pmin_mw + span_mw * np.array([0, 0.3, 0.6, 1])
    points = np.column_stack(
        [knots_mw, np.cumsum([20, *(np.sort(rng.uniform(0, 6, 3)) * np.diff(knots_mw))])]
    )
    extras = [
        {"ramp_up_mw_per_h": rng.uniform(12, 50), "ramp_down_mw_per_h": rng.uniform(12, 50)},
        {"start_limit_mw": pmin_mw + rng.choice([0, 15, 40])},
        {"stop_limit_mw": pmin_mw + rng.choice([0, 15, 40])},
        {"cold_start_costs": [[2, start_cost + 40], [3.5, start_cost + 130]]},
        {"stop_cost": rng.uniform(0, 40)},
        {"cost_points": points.tolist()} if is_linear else {"cost_quad_per_mw2h": rng.uniform(0.01, 0.1)},
    ]
    for extra in extras:
        fields |= extra if rng.random() < 0.55 else {}
    on = {"initial_status_h": int(rng.integers(1, 4))}
    states = [
        {},
        on,
        on | {"initial_mw": pmin_mw + span_mw * rng.random()},
        {"initial_status_h": -int(rng.integers(1, 4))},
    ]
    fields |= states[rng.integers(4)] | {"must_run": bool(rng.random() < 0.07)}
    fields["must_run"] &= fields.get("initial_status_h", 1) > 0
    return unit(name, pmin_mw, pmin_mw + span_mw, rng.uniform(5, 15), **fields)


UNCERTAINTIES = [
    {"model": "worst-case", "error": 0.2},
    {"model": "worst-case", "error": 0.2, "method": "latin-hypercube", "count": 4},
    {"model": "sigma-points", "error": 0.3, "correlation": -0.4},
    {"model": "sigma-points", "error": 0.3, "method": "reduction", "count": 3},
    {"model": "budget", "error": 0.2, "budget": 1.25, "count": 4},
    {"model": "scenarios"},
]


def with_uncertainty(case, seed):
    """Two uncertain plants in place of the case's own, under one of the models."""
    rng, values = np.random.default_rng([seed, 3]), case.model_dump(exclude_unset=True)
    uncertainty, slack = dict(UNCERTAINTIES[seed % len(UNCERTAINTIES)]), case.slack_units
    if uncertainty == UNCERTAINTIES[0] and (case.network.uses_grid or not case.units[slack[0]].is_convex):
        uncertainty = dict(UNCERTAINTIES[1])
    values["plants"] = [
        {"name": kind, "kind": kind, "bus": case.units[-1].bus, "rated_mw": 30, "cost_lin_per_mwh": 1.5}
        | {"forecast_mw": (rng.uniform(2, 9, case.periods) * (np.arange(case.periods) >= night)).tolist()}
        for night, kind in enumerate(["wind", "solar"])
    ]
    if uncertainty["model"] == "scenarios":
        uncertainty["scenarios"] = [
            {"name": "calm", "weight": 0.3, "plants": [{"name": "wind", "output_mw": 0}]},
            {
                "name": "busy",
                "weight": 0.7,
                "load_mw": 1.03 * float(np.mean(case.load_mw / case.per_period(case.demand.profile))),
            },
        ]
    for g, fields in enumerate(values["units"]):
        fields.pop("reactive_cost_terms", None)
        if g in slack and case.decides_commitment:
            fields |= {"must_run": True, "initial_status_h": 9}
    values["storage"]["stores"] = [own | {"cost_per_mwh": 0.4} for own in values["storage"].get("stores", ())]
    reserve = {"share": 0.02, "from_stores": bool(rng.integers(2)), "within_ramps": bool(rng.integers(2))}
    return Case.model_validate(values | {"uncertainty": uncertainty, "reserve": reserve})


def random_evidence_case(seed, **settings):
    """A meshed grid of four buses with wind, an interval load and a fuzzy load. Some lines are tight."""
    rng = np.random.default_rng([seed, 4])
    buses = [{"id": k, "load_mw": rng.uniform(15, 40)} for k in range(1, 5)]
    branches = [
        line(*pair, rng.uniform(0.05, 0.2), r_pu=rng.uniform(0, 0.03), rating_mva=rng.uniform(12, 70))
        for pair in [(1, 2), (2, 3), (3, 4), (1, 4), (1, 3)]
    ]
    timed = {"min_up_h": 2, "start_cost": 30, "cost_const_per_h": 40} if seed % 2 else {}
    units = [
        unit(f"G{k}", 5, rng.uniform(70, 100), rng.uniform(5, 20), bus=k, cost_quad_per_mw2h=0.03, **timed)
        for k in (1, 2, 4)
    ]
    wind = {"rated_mw": rng.uniform(5, 25), "scale_m_per_s": 8, "shape": 2, "rated_m_per_s": 12}
    uncertainty = {
        "loads": [{"bus": 2, "kind": "interval"}, {"bus": 4, "kind": "fuzzy", "error": 0.2}],
        "error": 0.1,
        "focal_elements": 20,
        "dependence": str(rng.choice(["independent", "unknown"])),
        "line_probability": float(rng.choice([1, 0.8])),
        "reserve_probability": float(rng.choice([1, 0.7])),
    }
    return grid_case(
        "dc-losses" if seed % 3 else "dc",
        buses,
        branches,
        units,
        plants=[{"name": "W", "bus": 3, "uncertain_wind": wind}],
        demand={"profile": rng.uniform(0.7, 1.2, rng.integers(1, 4)).tolist()},
        reserve={"share": 0.1, "within_ramps": False},
        uncertainty=uncertainty | settings,
    )


def trade_off(**more):
    """By hand, its front is the line cost = 4000 - 20 emission, from (1000, 150) to (3000, 50)."""
    units = [
        unit("dirty", emission_lin_per_mwh=1.5),
        unit("clean", cost_lin_per_mwh=30, emission_lin_per_mwh=0.5),
    ]
    return make_case([100], [units[0] | more, units[1]])


def load_case(folder, keys):
    """Through the reader, whose errors name the file and the field."""
    (folder / "case.toml").write_text("")
    return load(folder / "case.toml", keys)
