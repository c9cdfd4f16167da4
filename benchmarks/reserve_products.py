"""A day of RTS-GMLC with its seven reserve products, on its DC grid, beside Egret on the same HiGHS.

    python -m benchmarks.reserve_products FOLDER [DAY ...]

Both sides get the same model. Egret takes offers only from thermal units, so the plants make none. Its
regulation is at most half of a unit's range. The store and the DC line are left out, as its models of them
differ, and all units begin at their minimum. `egret_peer.py` adds the two rules that Egret lacks.
"""

import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

import gridfront
from benchmarks.common import print_table, timed, verdict
from benchmarks.rts_gmlc import case_keys

GAP, CAP_S, MOST_SHARE = 1e-3, 600, 0.5
DAYS = "2020-01-15", "2020-07-15"
EGRET_NAMES = {"Reg": "regulation_{}_requirement", "Flex": "flexible_ramp_{}_requirement"}
OURS = """
import json, sys, gridfront
case = gridfront.Case.model_validate(json.load(open(sys.argv[1])))
gap, seconds = map(float, sys.argv[2:])
(point,) = gridfront.solve(case, objectives=["cost"], gap=gap, time_limit=seconds).points
print(json.dumps([point.lower_bound, point.values["cost"]]))
"""


def products(folder, members):
    """Those of reserves.csv. Of the eligible categories, only those of these members offer."""
    buses, found = pd.read_csv(folder / "bus.csv"), []
    for row in pd.read_csv(folder / "reserves.csv").to_dict("records"):
        product = {
            "name": row["Reserve Product"],
            "direction": row["Direction"].lower(),
            "within_ramps": False,
        }
        product |= {"requirement_mw": row["Requirement (MW)"], "response_h": f"{row['Timeframe (sec)']}s"}
        eligible = row["Eligible Device SubCategories"].strip("()").split(",")
        product["carriers"] = [name for name in eligible if any(own["carrier"] == name for own in members)]
        if row["Eligible Regions"].isdecimal():
            product["zone"] = buses["Bus ID"][buses["Area"] == int(row["Eligible Regions"])].tolist()
        found.append(product)
    return found


def day_keys(folder, day):
    keys = case_keys(folder, day, f"{pd.Timestamp(day) + pd.Timedelta(days=1):%Y-%m-%d}")
    keys = {key: value for key, value in keys.items() if key not in ("reserve", "storage", "dc_lines")}
    for unit in keys["units"]:
        unit["initial_mw"] = unit["pmin_mw"]
    keys["reserves"] = products(folder, keys["units"])
    for product in (own for own in keys["reserves"] if own["name"].startswith("Reg")):
        product["offers"] = [
            {"member": unit["name"], "max_mw": (unit["pmax_mw"] - unit["pmin_mw"]) / 2}
            for unit in keys["units"]
            if unit["carrier"] in product["carriers"]
        ]
    return keys


def series(values):
    return {"data_type": "time_series", "values": list(values)}


def egret_unit(unit, offers):
    down_h = math.ceil(unit.min_down_h)
    steps = [(0, unit.start_cost), *unit.cold_start_costs]
    start_costs = {max(math.ceil(hours), down_h): cost for hours, cost in steps}
    return {
        "generator_type": "thermal",
        "fuel": unit.carrier,
        "area": str(unit.bus // 100),
        "p_min": unit.pmin_mw,
        "p_max": unit.pmax_mw,
        "ramp_up_60min": unit.ramp_up_mw_per_h,
        "ramp_down_60min": unit.ramp_down_mw_per_h,
        "startup_capacity": unit.start_limit_mw,
        "shutdown_capacity": unit.stop_limit_mw,
        "min_up_time": math.ceil(unit.min_up_h),
        "min_down_time": down_h,
        "initial_status": unit.initial_status_h,
        "initial_p_output": unit.initial_mw,
        "startup_cost": list(start_costs.items()),
        "p_cost": {"data_type": "cost_curve", "cost_curve_type": "piecewise", "values": unit.cost_points},
        "agc_capable": offers,
        "p_min_agc": unit.pmin_mw,
        "p_max_agc": unit.pmax_mw,
        "ramp_agc": unit.ramp_up_mw_per_h / 60,
    }


def egret_data(case):
    """Its own form of the case. The first digit of a bus is its region."""
    generators = {
        unit.name: egret_unit(unit, unit.carrier in case.reserves[0].carriers) for unit in case.units
    }
    for plant in case.plants:
        most_mw = case.per_period(plant.forecast_mw)
        limits = {"p_min": series(most_mw * (not plant.curtailable)), "p_max": series(most_mw)}
        generators[plant.name] = {"generator_type": "renewable", "fuel": plant.carrier} | limits
    for member in *case.units, *case.plants:
        generators[member.name] |= {"bus": str(member.bus), "in_service": True}
    system = {
        "time_keys": list(range(1, case.periods + 1)),
        "time_period_length_minutes": 60,
        "baseMVA": 100.0,
    }
    system |= {"reference_bus": str(case.network.buses[0].id), "reference_bus_angle": 0.0}
    areas = {}
    for own in case.reserves:
        if own.zone:
            areas[str(own.zone[0] // 100)] = {"spinning_reserve_requirement": own.requirement_mw}
        else:
            system[EGRET_NAMES[own.name.partition("_")[0]].format(own.direction)] = own.requirement_mw
    line = {"branch_type": "line", "resistance": 0.0, "charging_susceptance": 0.0, "in_service": True}
    line |= {"angle_diff_min": -90, "angle_diff_max": 90}
    branches = {
        own.name: line
        | {"from_bus": str(own.from_bus), "to_bus": str(own.to_bus)}
        | {"reactance": own.x_pu * own.tap, "rating_long_term": own.rating_mva}
        for own in case.network.branches
    }
    loads = {
        own.name: {"bus": str(own.bus), "in_service": True, "p_load": series(own.load_mw)}
        for own in case.loads
    }
    buses = {str(bus.id): {} for bus in case.network.buses}
    elements = {"bus": buses, "load": loads, "branch": branches, "generator": generators, "area": areas}
    return {"system": system, "elements": elements}


def interval(*arguments):
    """The bound and the cost that a process prints, and its seconds from start to exit."""
    output, seconds = timed(subprocess.check_output, [sys.executable, *arguments, str(GAP), str(CAP_S)])
    return json.loads(output.splitlines()[-1]), seconds


def compared(folder, day, scratch):
    case = gridfront.make_case(**day_keys(folder, day))
    ours_path, theirs_path = scratch / "case.json", scratch / "egret.json"
    ours_path.write_text(case.model_dump_json(exclude_unset=True))
    theirs_path.write_text(json.dumps(egret_data(case)))
    (ours, ours_s), (theirs, theirs_s) = (
        interval("-c", OURS, ours_path),
        interval("-m", "benchmarks.egret_peer", theirs_path),
    )
    overlaps = max(ours[0], theirs[0]) <= min(ours[1], theirs[1])
    intervals = [f"{low:,.0f} to {high:,.0f}" for low, high in (ours, theirs)]
    is_met = overlaps and ours_s <= MOST_SHARE * theirs_s
    return [day, intervals[0], f"{ours_s:.0f}", intervals[1], f"{theirs_s:.0f}", verdict(is_met)]


def main(folder, *days):
    with tempfile.TemporaryDirectory() as scratch:
        rows = [compared(Path(folder), day, Path(scratch)) for day in days or DAYS]
    print_table(["day", "gridfront", "seconds", "Egret", "seconds", "target"], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
