"""Draws the equipment of the dispatch literature: several fuels, heat and power, and hydro cascades."""

from itertools import pairwise

import numpy as np

KINDS = "fuels", "heat", "water"


def further_equipment(dice, features, buses):
    """The keys to add to a case, and the least and the most power that they supply."""
    keys, least_mw, most_mw = {}, 0.0, 0.0
    for kind in features.equipment:
        own, members, ranges_mw = {"fuels": _fuels, "heat": _heat, "water": _water}[kind](dice, features)
        for member in members if buses else ():
            member["bus"] = dice.pick(*buses)
        keys |= own
        least_mw, most_mw = np.sum([(least_mw, most_mw), *ranges_mw], axis=0).tolist()
    return keys, least_mw, most_mw


def power_suppliers(case):
    """Those of this module, in the order in which gridfront lists them."""
    reservoirs = case.get("hydro", {}).get("reservoirs", ())
    return [*case.get("multi_fuel_units", ()), *case.get("chp_units", ()), *reservoirs]


def _ramps(dice, features, low_mw, high_mw):
    ramps = {f"ramp_{way}_mw_per_h": dice.figure(10, 40) / features.period_h for way in ("up", "down")}
    return dice.some(0.35, ramps, {"initial_mw": dice.figure(low_mw, high_mw)})


def _fuels(dice, features):
    units, fuels, ranges_mw = [], [], []
    for g in range(dice.pick(1, 1, 2)):
        edges_mw = np.cumsum(
            [dice.figure(0, 20), *(dice.figure(10, 30) for _ in range(dice.pick(1, 2, 3, 3)))]
        ).tolist()
        ranges_mw.append((edges_mw[0], edges_mw[-1]))
        zone_mw = (edges_mw[0] + np.ptp(edges_mw) * np.array([0.25, 0.5])).tolist()
        units.append(
            {"name": f"F{g}"}
            | _ramps(dice, features, *ranges_mw[-1])
            | dice.some(0.2, {"zones_mw": [zone_mw]})
        )
        fuels += [_fuel(dice, features, f"F{g}", *ends_mw) for ends_mw in pairwise(edges_mw)]
    return {"multi_fuel_units": units, "fuels": fuels}, units, ranges_mw


def _fuel(dice, features, unit, low_mw, high_mw):
    fuel = {"unit": unit, "pmin_mw": low_mw, "pmax_mw": high_mw, "cost_const_per_h": dice.figure(0, 150)}
    fuel |= {"cost_lin_per_mwh": dice.figure(10, 30, 5), "emission_lin_per_mwh": dice.figure(0.2, 1, 0.1)}
    fuel |= dice.some(0.6, {"cost_quad_per_mw2h": dice.real(-0.02, 0.15)}, {"emission_quad_per_mw2h": 0.005})
    valves = {"valve_amp_per_h": dice.real(-50, 100), "valve_freq_rad_per_mw": dice.pick(0.1, -0.3, 2.5)}
    return fuel | dice.some(
        0.7 * features.has_valve_points, valves | dice.some(0.3, {"valve_origin_mw": 3.0})
    )


def _heat(dice, features):
    units = [_chp_unit(dice, features, f"C{g}") for g in range(dice.pick(1, 1, 2, 3))]
    boiler = {"name": "boiler", "heat_min_mw": dice.pick(0.0, 5.0), "heat_max_mw": dice.figure(20, 60)}
    boiler |= {"cost_lin_per_mwh": dice.figure(5, 30, 5), "emission_lin_per_mwh": 0.3}
    boilers = [boiler | dice.some(0.5, {"cost_quad_per_mw2h": dice.real(0.01, 0.2)})] * dice.chance(0.8)
    corners = [np.array(unit["region_mw"]) for unit in units]
    middle_mw = sum(own[:, 1].mean() for own in corners) + 15 * len(boilers)
    heat_mw = [dice.figure(0.6 * middle_mw, 1.3 * middle_mw, 5) for _ in range(features.periods)]
    keys = {"chp_units": units, "boilers": boilers, "demand": {"heat_mw": heat_mw}}
    return keys, units, [(own[:, 0].min(), own[:, 0].max()) for own in corners]


def _chp_unit(dice, features, name):
    """Its region is a line, or else star-shaped: all of it can be seen from the mean of its corners."""
    count = dice.pick(2, 3, 4, 6, 6, 8)
    angles = 2 * np.pi * (np.arange(count) / count + dice.pick(0, dice.real(0, 1)))
    radii = np.resize([dice.figure(5, 25, 5) for _ in range(count if count < 4 else count // 2)], count)
    region_mw = (30 + radii[:, None] * np.c_[np.cos(angles), np.sin(angles)]).round(6)[:: dice.pick(1, -1)]
    unit = {"name": name, "region_mw": region_mw.tolist(), "cost_const_per_h": dice.figure(0, 150)}
    unit |= {"cost_lin_per_mwh": dice.figure(5, 40, 5), "cost_heat_lin_per_mwh": dice.figure(0, 20, 5)}
    unit |= {"emission_lin_per_mwh": dice.figure(0.2, 1, 0.1), "emission_heat_lin_per_mwh": 0.1}
    squares = {f"cost_{term}_per_mw2h": dice.real(0.02, 0.1) for term in ("quad", "heat_quad")}
    unit |= dice.some(0.7, squares, {"cost_cross_per_mw2h": dice.real(-0.03, 0.06)})
    return unit | _ramps(dice, features, region_mw[:, 0].min(), region_mw[:, 0].max())


def _water(dice, features):
    """Any of the reservoirs' limits may bind, but their mean discharges keep them all."""
    reservoirs, hours = [], features.period_h
    for k in reversed(range(dice.pick(1, 2, 2))):
        own = {
            "name": f"H{k}",
            "volume_min": 10 * hours,
            "volume_max": 30 * hours,
            "volume_initial": 20 * hours,
        }
        own |= {
            "discharge_min_per_h": dice.pick(0.0, 2.0),
            "discharge_max_per_h": 12.0,
            "pmax_mw": dice.pick(25.0, 60.0),
        }
        own |= {"inflow_per_h": [dice.figure(2, 5, 1) for _ in range(features.periods)]}
        own |= {
            "output_q_mw": dice.real(3, 5),
            "output_const_mw": -dice.figure(0, 10, 5),
            "output_v_mw": 0.2 / hours,
        }
        curves = (
            {"output_qq_mw": -dice.real(0.05, 0.45)},
            {"output_vv_mw": -0.003 / hours**2},
            {"output_vq_mw": dice.real(0, 0.05) / hours},
        )
        own |= dice.some(0.7, *curves, {"volume_final": dice.figure(19, 21, 1) * hours})
        own |= dice.some(
            0.3, {"discharge_zones_per_h": [[5.5, 7.0]]}, {"spill_max_per_h": dice.pick(2.0, np.inf)}
        )
        if k:
            own |= {
                "downstream": f"H{k - 1}",
                "delay_h": hours * dice.pick(0, 1, 1, 1.5, 5),
                "earlier_release_per_h": dice.pick(0.0, 3.0),
            }
        reservoirs.insert(dice.pick(0, len(reservoirs)), own)
    hydro = {
        "reservoirs": reservoirs,
        "volume_at": dice.pick("end", "start", "mean"),
        "clips_output": dice.chance(0.3),
    }
    return {"hydro": hydro}, reservoirs, [(8.0, 20.0)] * len(reservoirs)
