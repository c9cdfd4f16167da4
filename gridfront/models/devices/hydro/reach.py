"""Whether the water suffices, and can be got rid of, whatever the plants are asked to supply."""

import math
from collections.abc import Iterator

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.record import Conflict, KeyPath
from gridfront.data.records.setting import Setting
from gridfront.models.devices.hydro.reservoir import Reservoir

# As a share of a reservoir's size. A case that misses by less is left to the solvers.
_CLEARLY = 1e-7


def arrived(reservoir: Reservoir, released: Floats, period_h: float) -> Floats:
    """From its total release by the end of each period: how much has reached the reservoir below by then."""
    earlier = period_h * reservoir.earlier_releases_per_h(math.ceil(reservoir.delay_h / period_h))
    totals = np.concatenate([[0.0], earlier.cumsum(), earlier.sum() + released])
    hours = period_h * np.arange(-len(earlier), len(released) + 1.0)
    by_then = np.interp(hours[len(earlier) :] - reservoir.delay_h, hours, totals)
    return by_then[1:] - by_then[0]


def release_range(reservoir: Reservoir, received: Floats, case: Setting, path: KeyPath) -> Floats:
    """The least and the most that it can have released by the end of each period.

    `received` has the same of the water that reaches it.
    """
    water, period_h = reservoir.volume_initial + received, case.horizon.period_h
    slowest = period_h * reservoir.discharges_per_h[0]
    fastest = period_h * (reservoir.discharges_per_h[1] + reservoir.spill_max_per_h)
    least, most = np.transpose(list(_forwards(reservoir, water, slowest, fastest)))
    margin = _CLEARLY * reservoir.volumes[1]
    for t in np.flatnonzero(least > most + margin).tolist()[:1]:
        when = case.period_name(t + 1)
        if water[1, t] - least[t] < reservoir.volumes[0]:
            problem = f"too little water reaches {reservoir.name}: it falls below this in {when}"
            raise Conflict((*path, "volume_min"), problem, "Raise the inflow, or lower discharge_min_per_h")
        problem = f"too much water reaches {reservoir.name}: it overflows in {when}"
        raise Conflict((*path, "volume_max"), problem, "Lower the inflow, or give spill_max_per_h")
    if (final := reservoir.volume_final) is not None:
        _require_final_volume(reservoir.name, final, water[:, -1] - [most[-1], least[-1]], margin, path)
        least[-1], most[-1] = max(least[-1], water[0, -1] - final), min(most[-1], water[1, -1] - final)
    for t in range(len(least) - 2, -1, -1):
        least[t], most[t] = max(least[t], least[t + 1] - fastest), min(most[t], most[t + 1] - slowest)
    return np.array([least, most])


def _forwards(reservoir: Reservoir, water: Floats, slowest: float, fastest: float) -> Iterator[list[float]]:
    least = most = 0.0
    for scarce, ample in water.T.tolist():
        least = max(least + slowest, scarce - reservoir.volumes[1])
        most = min(most + fastest, ample - reservoir.volumes[0])
        yield [least, most]


def _require_final_volume(name: str, final: float, reach: Floats, margin: float, path: KeyPath) -> None:
    if final > reach[1] + margin:
        problem = f"no inflow can fill {name} to {final:g}: it can end with at most {reach[1]:.6g}"
        raise Conflict((*path, "volume_final"), problem, "Lower it, or lower discharge_min_per_h")
    if final < reach[0] - margin:
        problem = f"{name} cannot be drawn down to {final:g}: it must end with at least {reach[0]:.6g}"
        raise Conflict((*path, "volume_final"), problem, "Raise it, or give spill_max_per_h")
