"""A month of RTS-GMLC (Barrows et al., IEEE Trans. Power Systems, 2020), with commitment on its DC grid.

    python -m benchmarks.rts_gmlc FOLDER [MONTH ...]

FOLDER holds NREL's source tables and day-ahead series, which are read as they are. Assumed: the three
spinning reserves add up to one, and all units have been on for long. The solar-thermal plant has no series
and is left out. Hydro and rooftop PV must be taken, and wind and large PV may be curtailed.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import gridfront
from benchmarks.common import print_table, timed, verdict

GAP, CAP_S, T_PER_LB = 0.01, 1800, 0.45359237e-3
SERIES = {"PV": "pv", "RTPV": "rtpv", "WIND": "wind", "HYDRO": "hydro", "ROR": "hydro"}


def column(folder, table, name, **more):
    return {"file": str((folder / f"DAY_AHEAD_{table}.csv").resolve()), "column": name, **more}


def thermal_unit(row):
    """Heat rates are in Btu/kWh, which is a thousandth of an MMBtu/MWh."""
    mw, price = (
        row["PMax MW"] * np.array([row[f"Output_pct_{k}"] for k in range(4)]),
        row["Fuel Price $/MMBTU"],
    )
    rates = np.array([row["HR_avg_0"], *(row[f"HR_incr_{k}"] for k in (1, 2, 3))])
    heat = np.cumsum(np.diff(mw, prepend=0) * rates / 1e3)
    mw[0], mw[-1] = row["PMin MW"], row["PMax MW"]
    hot, warm, cold = np.maximum.accumulate(
        [price * row[f"Start Heat {s} MBTU"] for s in ("Hot", "Warm", "Cold")]
    )
    colder = {row["Start Time Warm Hr"]: warm, row["Start Time Cold Hr"]: cold}
    return {
        "pmin_mw": row["PMin MW"],
        "pmax_mw": row["PMax MW"],
        "ramp_up_mw_per_h": 60 * row["Ramp Rate MW/Min"],
        "ramp_down_mw_per_h": 60 * row["Ramp Rate MW/Min"],
        "start_limit_mw": row["PMin MW"],
        "stop_limit_mw": row["PMin MW"],
        "min_up_h": row["Min Up Time Hr"],
        "min_down_h": row["Min Down Time Hr"],
        "initial_status_h": 168,
        "start_cost": float(hot),
        "cold_start_costs": [[h, float(cost)] for h, cost in colder.items() if cost > hot and 0 < h < 9999],
        "cost_points": np.column_stack([mw, price * heat + row["VOM"] * mw]).tolist(),
        "emission_lin_per_mwh": float(T_PER_LB * row["Emissions CO2 Lbs/MMBTU"] * heat[-1] / mw[-1]),
    }


def equipment(folder):
    units, plants, stores = [], [], []
    for row in pd.read_csv(folder / "gen.csv").to_dict("records"):
        own, kind = (
            {"name": row["GEN UID"], "bus": row["Bus ID"], "carrier": row["Category"]},
            row["Unit Type"],
        )
        if kind in SERIES:
            forecast = column(folder, SERIES[kind], own["name"])
            plants.append(own | {"forecast_mw": forecast, "curtailable": kind in ("PV", "WIND")})
        elif kind == "STORAGE":
            levels = pd.read_csv(folder / "storage.csv").set_index("GEN UID").loc[[own["name"]]].iloc[0]
            efficiency = (row["Storage Roundtrip Efficiency"] / 100) ** 0.5
            own |= {"max_charge_mw": row["Pump Load MW"], "max_discharge_mw": row["PMax MW"]}
            own |= {"charge_efficiency": efficiency, "discharge_efficiency": efficiency}
            own |= {"capacity_mwh": 1e3 * float(levels["Max Volume GWh"])}
            stores.append(
                own | {"soc_initial": float(levels["Initial Volume GWh"] / levels["Max Volume GWh"])}
            )
        elif kind not in ("SYNC_COND", "CSP"):
            units.append(own | thermal_unit(row))
    return {"units": units, "plants": plants, "storage": {"stores": stores}}


def case_keys(folder, start, end):
    """The load of a region is shared among its buses as their peak loads are."""
    buses, reserves = pd.read_csv(folder / "bus.csv"), pd.read_csv(folder / "reserves.csv")
    buses["share"] = buses["MW Load"] / buses.groupby("Area")["MW Load"].transform("sum")
    loads = [
        {
            "name": f"load {bus['Bus ID']}",
            "bus": bus["Bus ID"],
            "load_mw": column(folder, "regional_Load", str(bus["Area"]), scale=bus["share"]),
        }
        for bus in buses[buses["share"] > 0].to_dict("records")
    ]
    branches = [
        {"name": row["UID"], "from_bus": row["From Bus"], "to_bus": row["To Bus"], "x_pu": row["X"]}
        | {"rating_mva": row["Cont Rating"], "tap": row["Tr Ratio"] or 1}
        for row in pd.read_csv(folder / "branch.csv").to_dict("records")
    ]
    dc_lines = [
        {"name": row["UID"], "from_bus": row["From Bus"], "to_bus": row["To Bus"]}
        | {"min_mw": -row["MW Load"], "max_mw": row["MW Load"]}
        for row in pd.read_csv(folder / "dc_branch.csv").to_dict("records")
    ]
    spinning_mw = reserves["Requirement (MW)"][reserves["Reserve Product"].str.startswith("Spin")].sum()
    return equipment(folder) | {
        "name": "RTS-GMLC",
        "horizon": {"start": start, "end": end},
        "loads": loads,
        "dc_lines": dc_lines,
        "reserve": {"requirement_mw": float(spinning_mw)},
        "network": {
            "model": "dc",
            "buses": [{"id": k} for k in buses["Bus ID"].tolist()],
            "branches": branches,
        },
    }


def main(folder, *months):
    rows = []
    for month in map(int, months or (1, 7)):
        start = pd.Timestamp(2020, month, 1)
        case, read_s = timed(
            gridfront.make_case, **case_keys(Path(folder), start, start + pd.DateOffset(months=1))
        )
        result, solve_s = timed(
            gridfront.solve, case, objectives=["cost"], gap=GAP, time_limit=CAP_S - read_s
        )
        (point,), seconds = result.points, read_s + solve_s
        figures = [
            f"{point.values['cost']:,.0f}",
            f"{point.gap:.2%}",
            f"{point.max_violation:.0e}",
            f"{seconds:.0f}",
        ]
        rows.append([start.month_name(), *figures, verdict(point.gap <= GAP and seconds <= CAP_S)])
    print_table(["month", "cost", "gap", "violation", "seconds", "target"], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
