"""Whether large fleets with valve points go on closing their gap until the time limit. Takes five minutes."""

import numpy as np

import gridfront
from benchmarks.common import print_table, verdict

LIMITS_S = 10, 40
# With a scheduled plant the decomposition steps aside, and the bound is that of the blocks.
PLANT = {"name": "sun", "forecast_mw": 50, "curtailable": True, "cost_lin_per_mwh": 9}


def fleet(name, count, plants):
    """Copies of a case's units. Their costs differ by up to 0.1 %, so that no two can swap places."""
    case, rng = gridfront.load(name), np.random.default_rng(0)
    units = [case.units[k % len(case.units)].model_dump(exclude_unset=True) for k in range(count)]
    for k, unit in enumerate(units):
        unit |= {"name": f"G{k}", "cost_lin_per_mwh": unit["cost_lin_per_mwh"] * rng.uniform(0.999, 1.001)}
    scale = sum(unit["pmax_mw"] for unit in units) / sum(unit.pmax_mw for unit in case.units)
    return gridfront.load(name, {"units": units, "plants": plants, "demand.scale": scale})


def row(name, count, plants):
    results = [gridfront.solve(fleet(name, count, plants), gap=1e-6, time_limit=s) for s in LIMITS_S]
    gaps = [result.points[0].gap for result in results]
    is_used = all(
        r.status == "optimal" or r.effort.seconds > 0.98 * s for r, s in zip(results, LIMITS_S, strict=True)
    )
    met = is_used and (gaps[1] < gaps[0] or results[1].status == "optimal")
    return [f"{count} units of {name}", len(plants), *(f"{100 * gap:.4f} %" for gap in gaps), verdict(met)]


if __name__ == "__main__":
    gridfront.solve("deed5", points=2, evaluations=400)
    rows = [
        row(name, count, plants)
        for name, plants in [("ed13", []), ("ed40", [PLANT])]
        for count in (46, 80, 120)
    ]
    print_table(["fleet", "plants", *(f"gap in {s} s" for s in LIMITS_S), "goes on"], rows)
