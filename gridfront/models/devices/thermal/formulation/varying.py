"""Limits and ramps that vary, of units that start and stop.

The tight rows of the other modules hold a unit to its widest limits. These hold it to those of each period.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.core as pyo

from gridfront._roles import Role, tagged
from gridfront.models.devices.thermal.formulation.commitment import statuses
from gridfront.models.devices.thermal.record import ThermalUnits


def add_varying_limits(model: pyo.ConcreteModel, thermal: ThermalUnits) -> None:
    model.varying_limit = rows = tagged(pyo.ConstraintList(), Role.CEILING)
    for g in np.flatnonzero(thermal.varies).tolist():
        for below_mw, above_mw in rooms_mw(model, thermal, g, within_ramps=True):
            for room_mw in below_mw + above_mw:
                rows.add(room_mw >= 0)


def rooms_mw(
    model: pyo.ConcreteModel, thermal: ThermalUnits, g: int, *, within_ramps: bool
) -> Iterator[tuple[list[Any], list[Any]]]:
    """By period: how far the output could fall and rise, under each limit that is tighter than usual."""
    unit, timing = thermal.members[g], thermal.timings[g]
    (on, start, stop), mw = statuses(model, unit.name), [model.unit_mw[unit.name, t] for t in model.periods]
    limits = (
        thermal.series("pmin_mw"),
        thermal.series("pmax_mw"),
        thermal.ramps.fall_mw,
        thermal.ramps.rise_mw,
    )
    start_waives, stop_waives = (
        thermal.waives_ramps(limit)[g] for limit in ("start_limit_mw", "stop_limit_mw")
    )
    before_mw = 0.0 if timing.was_on is False else unit.initial_mw
    idle_mw = thermal.idle_mw[:, g].tolist()
    idle_varies = min(idle_mw) < max(idle_mw)
    widest_mw = 2 * timing.span_mw + abs(timing.before_mw or 0.0)
    for t, (least_mw, most_mw, fall_mw, rise_mw) in enumerate(
        np.transpose([own[:, g] for own in limits]).tolist()
    ):
        below_mw = [mw[t] - least_mw * on[t]] if least_mw > unit.pmin_mw else []
        above_mw = [most_mw * on[t] - mw[t]] if most_mw < unit.pmax_mw else []
        if within_ramps and before_mw is not None:
            waived_mw = widest_mw * (int(start_waives) * start[t] + int(stop_waives) * stop[t])
            change_mw = mw[t] - before_mw - idle_mw[t] * start[t] + idle_mw[max(t - 1, 0)] * stop[t]
            if fall_mw < (np.inf if idle_varies else timing.fall_mw):
                below_mw.append(fall_mw + waived_mw + change_mw)
            if rise_mw < (np.inf if idle_varies else timing.rise_mw):
                above_mw.append(rise_mw + waived_mw - change_mw)
        before_mw = mw[t]
        yield below_mw, above_mw
