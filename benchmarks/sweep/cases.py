"""Draws a case as a plain document, around 100 MW."""

from dataclasses import dataclass

import numpy as np

from benchmarks.sweep.further_cases import KINDS, further_equipment, power_suppliers

NETWORKS = {"none": 0.34, "losses": 0.2, "dc": 0.22, "dc-losses": 0.11, "ac": 0.13}
UNCERTAINTIES = ("scenarios", "box", "sampled", "sigma-points", "budget", "evidence")
PERIODS_H = (1, 1, 1, 0.5, 0.25, 1 / 12, 1 / 6, 1 / 3, 2, 6)
NEED_LIMITS = {"cost_points", "zones_mw", "valve_amp_per_h", "emission_exp_amp_per_h"}


class Dice:
    """Half of the cases have round figures, so that ties and kinks are common."""

    def __init__(self, seed):
        self.rng, self.seed = np.random.default_rng([seed, 12]), seed
        self.is_round = self.chance(0.5)

    def chance(self, probability):
        return bool(self.rng.random() < probability)

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def real(self, low, high):
        return float(self.rng.uniform(low, high))

    def figure(self, low, high, step=10):
        value = self.real(low, high)
        return float(np.clip(round(value / step) * step, low, high)) if self.is_round else value

    def some(self, probability, *extras):
        return {key: value for extra in extras if self.chance(probability) for key, value in extra.items()}


@dataclass(frozen=True)
class Features:
    network: str
    commitment: bool
    uncertainty: str | None
    periods: int
    period_h: float
    has_valve_points: bool
    has_negative_prices: bool
    # The kinds of further equipment.
    equipment: tuple[str, ...] = ()
    # What a real plant has beside that.
    plant: tuple[str, ...] = ()


def draw_features(dice):
    network = str(dice.rng.choice(list(NETWORKS), p=list(NETWORKS.values())))
    allowed = [
        kind
        for kind in UNCERTAINTIES
        if (kind != "box" or network in ("none", "losses")) and (kind != "evidence" or network == "dc")
    ]
    uncertainty = dice.pick(*allowed) if dice.chance(0.3) else None
    has_valve_points = dice.chance(0.3) and uncertainty != "evidence"
    most_periods = 1 if network == "ac" and uncertainty else 2 if network == "ac" or has_valve_points else 4
    return Features(
        network,
        # Dice of its own leave the other cases on an AC grid as they are.
        Dice(dice.seed + 2 * 10**6).chance(0.4) and not uncertainty if network == "ac" else dice.chance(0.45),
        uncertainty,
        dice.pick(*range(1, most_periods + 1), most_periods),
        dice.pick(*PERIODS_H),
        has_valve_points,
        dice.chance(0.2),
        _further_kinds(dice.seed),
    )


def _further_kinds(seed):
    """Two cases in five have some. Dice of their own leave the other cases as they are."""
    dice = Dice(seed + 10**6)
    return (
        tuple({dice.pick(*KINDS): 0, **dice.some(0.1, *({kind: 0} for kind in KINDS))})
        if dice.chance(0.4)
        else ()
    )


def draw_case(dice, features):
    on_grid = features.network in ("dc", "dc-losses", "ac")
    buses = list(range(1, dice.pick(2, 3) + 1 + (features.network != "ac" and dice.chance(0.3))))
    units = [_unit(dice, features, f"G{g}", is_slack=g == 0) for g in range(dice.pick(1, 2, 2, 3, 3, 3))]
    if len(units) > 1 and dice.chance(0.25):
        units.append(units[-1] | {"name": "twin"})
    if dice.chance(0.25):
        units.append(_consumer(dice, features))
    plants = _plants(dice, features)
    stores = [_store(dice, features) for _ in range(dice.chance(0.3) and features.periods > 1)]
    markets = [_market(dice, features) for _ in range(dice.chance(0.25))]
    for member in [*units, *plants, *stores, *markets] if on_grid else ():
        member["bus"] = dice.pick(*buses)
    least_mw = sum(max(unit["pmin_mw"], 0) for unit in units) * (0.4 if features.commitment else 1)
    most_mw = sum(max(unit["pmax_mw"], 0) for unit in units)
    further, further_least_mw, further_most_mw = further_equipment(dice, features, buses * on_grid)
    least_mw, most_mw = least_mw + further_least_mw, most_mw + further_most_mw
    level = dice.pick(0.15, 0.3, 0.5, 0.5, 0.7)
    shares = level + dice.rng.uniform(-0.15, 0.2, features.periods)
    loads_mw = [max(dice.figure(mw - 5, mw + 5), 10.0) for mw in least_mw + shares * (most_mw - least_mw)]
    case = {
        "name": "drawn",
        "slack_unit": "G0",
        "horizon": {"period_h": features.period_h},
        "demand": {"load_mw": loads_mw},
        "units": units,
        "plants": plants,
        "storage": {"stores": stores},
        "markets": markets,
        "commitment": {"enabled": features.commitment, "limits_replace_ramps": dice.chance(0.35)},
        "network": _grid(dice, features, buses, units) if on_grid else _one_bus(dice, features, len(units)),
        "uncertainty": _uncertainty(dice, features, loads_mw, buses),
    }
    for member in (
        own for kind in ("multi_fuel_units", "chp_units", "boilers") for own in further.get(kind, ())
    ):
        member |= {"must_run": True, "initial_status_h": features.period_h} if features.commitment else {}
    case |= further | {"demand": case["demand"] | further.get("demand", {})}
    if features.network == "losses" and features.equipment and not features.uncertainty and dice.chance(0.6):
        names = [member["name"] for member in [*power_suppliers(case), *units[1:]]]
        case["network"] = _one_bus(dice, features, len(names))
        case["network"]["losses"]["suppliers"] = names
    if features.network.startswith("dc") and features.uncertainty != "evidence" and dice.chance(0.3):
        case["security"] = {"enabled": True, "rating_factor": dice.pick(1.0, 1.3)}
    if dice.chance(0.35):
        case["reserve"] = {"share": dice.pick(0.0, 0.1, 0.2), "requirement_mw": dice.pick(0.0, 10.0)}
        case["reserve"] |= {"within_ramps": dice.chance(0.6), "from_stores": dice.chance(0.5)}
        # Dice of its own leave the rest of the case as it is.
        lasting = Dice(dice.seed + 3 * 10**6)
        case["reserve"] |= lasting.some(0.5, {"sustain_h": features.period_h * lasting.pick(0, 0.5, 3)})
    return case


def _unit(dice, features, name, is_slack):
    pmin_mw, span_mw = dice.pick(0.0, dice.figure(10, 30), dice.figure(10, 30)), dice.figure(40, 120)
    unit = {"name": name, "pmin_mw": pmin_mw, "pmax_mw": pmin_mw + span_mw}
    unit["cost_lin_per_mwh"] = (
        dice.figure(-30, 10, 5) if features.has_negative_prices else dice.figure(5, 40, 5)
    )
    unit |= {"cost_const_per_h": dice.figure(0, 150), "emission_lin_per_mwh": dice.figure(0.2, 1, 0.1)}
    unit |= dice.some(
        0.5,
        {"cost_quad_per_mw2h": dice.real(0.005, 0.1)},
        {"emission_quad_per_mw2h": dice.real(0.001, 0.01), "emission_const_per_h": dice.real(0, 10)},
    )
    unit |= dice.some(0.15, {"emission_exp_amp_per_h": dice.real(0.1, 1), "emission_exp_rate_per_mw": 0.02})
    if features.uncertainty != "evidence" and not (is_slack and features.uncertainty == "box"):
        unit |= _nonconvex_parts(dice, features, pmin_mw, span_mw)
    return unit | dynamics(dice, features, unit, must_follow=is_slack and features.uncertainty is not None)


def _nonconvex_parts(dice, features, pmin_mw, span_mw):
    knots_mw = pmin_mw + span_mw * np.array([0, 0.25, 0.5, 1])
    slopes = [dice.figure(0, 20, 5) for _ in range(3)]
    costs = np.cumsum([0, *(np.diff(knots_mw) * (sorted(slopes) if dice.chance(0.6) else slopes))])
    valves = {"valve_amp_per_h": dice.real(20, 200), "valve_freq_rad_per_mw": dice.real(0.03, 0.1)}
    return (
        dice.some(0.15, {"zones_mw": [(pmin_mw + span_mw * np.array([0.25, dice.pick(0.4, 0.5)])).tolist()]})
        | dice.some(0.15 * (not features.has_valve_points), {"cost_points": np.c_[knots_mw, costs].tolist()})
        | dice.some(0.06, {"cost_quad_per_mw2h": -dice.real(0.005, 0.04)})
        | dice.some(0.05, {"cost_higher_terms": [dice.real(-1e-4, 3e-4)]})
        | dice.some(0.8 * features.has_valve_points, valves)
    )


def _consumer(dice, features):
    """A pump or a mill, or a tie that can go either way."""
    unit = {"name": "mill", "pmin_mw": -dice.figure(30, 60), "pmax_mw": dice.pick(-10.0, 0.0, 30.0)}
    unit |= {"cost_lin_per_mwh": dice.figure(10, 60, 5), "emission_lin_per_mwh": 0.0}
    unit |= dice.some(0.4, {"cost_quad_per_mw2h": dice.real(0.01, 0.2)})
    return unit | dynamics(dice, features, unit, must_follow=False)


def dynamics(dice, features, unit, must_follow):
    hours, low_mw, high_mw = features.period_h, unit["pmin_mw"], unit["pmax_mw"]
    ramps = {f"ramp_{way}_mw_per_h": dice.figure(10, 60) / hours for way in ("up", "down")}
    fields, running = dice.some(0.5, ramps), {"initial_mw": dice.figure(low_mw, high_mw) or high_mw or low_mw}
    if not features.commitment:
        return fields | dice.some(0.25, running)
    idle_mw, start_cost = abs(np.clip(0, low_mw, high_mw)), dice.figure(0, 300) * hours
    fields |= dice.some(
        0.45,
        {"min_up_h": hours * dice.pick(1, 2, 2.5, 3)},
        {"min_down_h": hours * dice.pick(1, 2, 3)},
        {"start_limit_mw": float(idle_mw + dice.pick(0, 10, 30, 60))},
        {"stop_limit_mw": float(idle_mw + dice.pick(0, 10, 30, 60))},
        {"start_cost": start_cost},
        {"cold_start_costs": [[2 * hours, start_cost + 50 * hours], [4 * hours, start_cost + 200 * hours]]},
        {"stop_cost": dice.figure(0, 50) * hours},
    )
    on, off = ({"initial_status_h": sign * hours * dice.pick(1, 2, 5)} for sign in (1, -1))
    if must_follow or dice.chance(0.07):
        return fields | {"must_run": True} | dice.pick(on, on | running)
    return fields | dice.pick({}, on, on | running, off, off)


def _plants(dice, features):
    def forecast_mw(most_mw):
        return [dice.figure(2, most_mw, 1) for _ in range(features.periods)]

    plants = []
    if features.uncertainty == "evidence":
        wind = {"rated_mw": dice.figure(5, 20), "scale_m_per_s": 8, "shape": 2, "rated_m_per_s": 12}
        plants.append({"name": "wind", "uncertain_wind": wind})
    elif features.uncertainty or dice.chance(0.2):
        plants.append({"name": "wind", "forecast_mw": forecast_mw(20), "cost_lin_per_mwh": dice.pick(0, 3)})
    if dice.chance(0.25):
        plants.append({"name": "sun", "forecast_mw": forecast_mw(40), "curtailable": True})
        plants[-1] |= {"cost_lin_per_mwh": dice.pick(0, -15, 8), "must_take_mw": dice.pick(0, 2)}
        plants[-1] |= {"deviation_mw": 0} if features.uncertainty not in (None, "evidence") else {}
    if features.uncertainty is None and dice.chance(0.12):
        wind = {"rated_mw": dice.figure(10, 30), "scale_m_per_s": dice.real(7, 11), "shape": 2}
        plants.append({"name": "farm", "wind": wind, "cost_lin_per_mwh": dice.real(0, 10)})
        plants[-1] |= {"reserve_cost_per_mwh": dice.real(10, 50), "penalty_cost_per_mwh": dice.real(0, 5)}
    return plants


def _store(dice, features):
    store = {"name": "store", "capacity_mwh": dice.figure(20, 80) * features.period_h, "soc_initial": 0.5}
    store |= {"max_charge_mw": dice.figure(10, 30), "max_discharge_mw": dice.figure(10, 30)}
    store |= dice.some(0.8, {"charge_efficiency": dice.real(0.7, 1), "discharge_efficiency": 0.9})
    return store | dice.some(
        0.3, {"cyclic": False}, {"one_cycle_per_day": True}, {"cost_per_mwh": 1.0}, {"soc_min": 0.2}
    )


def _market(dice, features):
    """In some periods selling pays more than buying costs."""

    def series(low, high, step=5):
        return [dice.figure(low, high, step) for _ in range(features.periods)]

    market = {
        "name": "market",
        "max_import_mw": series(0, 40),
        "max_export_mw": dice.pick(0.0, series(0, 30)),
    }
    market |= {
        "buy_per_mwh": series(-20 if features.has_negative_prices else 10, 50),
        "sell_per_mwh": series(-5, 30),
    }
    return market | {"emission_per_mwh": series(0, 1, 0.1)}


def _one_bus(dice, features, count):
    if features.network == "none":
        return {"model": "none"}
    factor = dice.rng.normal(0, 0.008, (count, count))
    # Published matrices are not all symmetric or positive definite.
    matrix = factor @ factor.T + dice.chance(0.3) * dice.rng.normal(0, 3e-5, (count, count))
    losses = {"b_per_mw": matrix.tolist(), "b0": dice.rng.normal(0, 0.01, count).tolist(), "b00_mw": 0.1}
    return {"model": "losses", "losses": losses}


def _grid(dice, features, ids, units):
    is_ac = features.network == "ac"
    buses = [{"id": i, "load_mw": dice.figure(10, 50), "vmin_pu": 0.92, "vmax_pu": 1.08} for i in ids]
    for bus in buses:
        bus |= {"load_mvar": dice.real(0, 0.3) * bus["load_mw"], "vm_pu": dice.pick(1.0, 1.02)}
        bus |= dice.some(0.2, {"shunt_mw": dice.real(0, 2), "shunt_mvar": 5.0}, {"var_max_mvar": 8.0})
    pairs = [(dice.pick(*ids[:k]), ids[k]) for k in range(1, len(ids))]
    pairs += [
        tuple(dice.rng.choice(ids, 2, replace=False).tolist()) for _ in range(dice.pick(0, 1, 2 - is_ac))
    ]
    branches = [_branch(dice, f"L{k}", *pair, is_ac) for k, pair in enumerate(pairs)]
    if len(pairs) < len(ids) and dice.chance(0.4):
        branches[-1] = {k: v for k, v in branches[-1].items() if "angle" not in k}
        branches[-1]["shift_deg"] = dice.pick(30.0, 150.0, -150.0, 330.0)
    for unit in units if is_ac else ():
        unit |= dice.some(0.85, {"qmin_mvar": -dice.figure(20, 60), "qmax_mvar": dice.figure(30, 80)})
        if unit["pmax_mw"] == 0:
            unit["capability_curve"] = [[unit["pmin_mw"], -10.0, -10.0], [0.0, 0.0, 0.0]]
        elif dice.chance(0.3):
            unit["capability_curve"] = [[0.0, -40.0, 40.0], [150.0, -5.0, 5.0]]
    if not (features.uncertainty or units[0].keys() & NEED_LIMITS):
        units[0] |= dice.some(0.15 * (not features.commitment), {"pmax_mw": np.inf})
    convention = dice.pick("matpower", "matpower", "pglib")
    return {
        "model": features.network,
        "base_mva": 100.0,
        "dc_convention": convention,
        "buses": buses,
        "branches": branches,
    }


def _branch(dice, name, from_bus, to_bus, is_ac):
    branch = {"name": name, "from_bus": from_bus, "to_bus": to_bus, "x_pu": dice.figure(0.05, 0.15, 0.05)}
    branch |= {"r_pu": dice.real(0, 0.03), "b_pu": 0.02} | dice.some(
        0.6, {"rating_mva": dice.figure(30, 110)}
    )
    branch |= dice.some(0.2 * is_ac, {"tap_min": 0.95, "tap_max": 1.05})
    return branch | dice.some(
        0.2,
        {"angle_min_deg": -dice.real(2, 20), "angle_max_deg": dice.real(2, 8)},
        {"tap": dice.real(0.97, 1.03), "shift_deg": dice.real(-2, 2)},
    )


def _uncertainty(dice, features, loads_mw, buses):
    calm = {"name": "calm", "weight": 0.3, "plants": [{"name": "wind", "output_mw": 0.0}]}
    busy = {"name": "busy", "weight": 0.7, "load_mw": [mw * dice.pick(1.05, 0.9) for mw in loads_mw]}
    evidence = {"loads": [{"bus": dice.pick(*buses), "kind": dice.pick("interval", "fuzzy"), "error": 0.1}]}
    evidence |= {"focal_elements": 10, "line_probability": dice.pick(1.0, 0.8)}
    models = {
        None: {"model": "none"},
        "scenarios": {"scenarios": [calm, busy]},
        "box": {"model": "worst-case", "error": 0.2},
        "sampled": {"model": "worst-case", "error": 0.2, "method": "latin-hypercube", "count": 2},
        "sigma-points": {"model": "sigma-points", "error": 0.3},
        "budget": {"budget": 0.75, "error": 0.2, "count": 2, "method": dice.pick("random", "adverse")},
        "evidence": evidence,
    }
    return models[features.uncertainty]
