"""Holds one unit of deed5 to a daily quota of fuel, and compares the front with the plain one."""

import pyomo.environ as pyo

import gridfront

QUOTA_MMBTU = 30_000


def fuel_mmbtu(mw):
    """What unit G4 burns in an hour. The heat rate is made up for this example."""
    return 120 + 7.5 * mw + 0.004 * mw**2


def fuel_quota(model):
    burnt = sum(fuel_mmbtu(model.unit_mw["G4", t]) for t in model.periods)
    model.fuel_quota = pyo.Constraint(expr=burnt <= QUOTA_MMBTU)


if __name__ == "__main__":
    case = gridfront.load("deed5")
    for title, extend in ("plain", None), ("with the quota", fuel_quota):
        result = gridfront.solve(case, extend=extend, points=5, time_limit=5)
        front = result.front()[["cost", "emission", "lower_bound", "gap"]]
        front["fuel_mmbtu"] = [fuel_mmbtu(result.schedule(k)["G4"]).sum() for k in front.index]
        print(f"{title}: {result.status}", front, sep="\n")

    assert all(gridfront.check(case, result.schedule(k), extend=fuel_quota).feasible for k in front.index)
    assert front.fuel_mmbtu.max() <= QUOTA_MMBTU + 1e-3
