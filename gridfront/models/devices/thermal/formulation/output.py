"""Output limits, ramps and prohibited zones."""

from collections.abc import Sequence

import pyomo.core as pyo

from gridfront.models.devices.thermal.formulation.commitment import add_commitment
from gridfront.models.devices.thermal.formulation.committed_output import add_committed_output
from gridfront.models.devices.thermal.record import ThermalUnits
from gridfront.models.parts.formulation import ramp_limits


def add_thermal_units(model: pyo.ConcreteModel, thermal: ThermalUnits, counts: Sequence[int]) -> None:
    units = {unit.name: unit for unit in thermal.members}
    model.units = pyo.Set(initialize=list(units))
    model.unit_mw = pyo.Var(
        model.units, model.periods, bounds=lambda _, g, t: (units[g].pmin_mw, units[g].pmax_mw)
    )
    if thermal.decides_commitment:
        add_commitment(model, thermal, counts)
        add_committed_output(model, thermal, counts)
    else:
        model.ramp = ramp_limits(model, model.unit_mw, thermal.members, thermal.period_h)
    _add_zones(model, thermal)


def _add_zones(model: pyo.ConcreteModel, thermal: ThermalUnits) -> None:
    """A binary for each zone says on which side of it the unit runs."""
    sides = [(u.name, k, t) for u in thermal.members for k in range(len(u.zones_mw)) for t in model.periods]
    units = {unit.name: unit for unit in thermal.members}
    model.above_zone, model.zones = pyo.Var(sides, domain=pyo.Binary), pyo.ConstraintList()
    for g, k, t in sides:
        unit, above, (low_mw, high_mw) = units[g], model.above_zone[g, k, t], units[g].zones_mw[k]
        on = model.on[g, t] if thermal.decides_commitment else 1
        model.zones.add(model.unit_mw[g, t] <= low_mw * on + (unit.pmax_mw - low_mw) * above)
        model.zones.add(model.unit_mw[g, t] >= unit.pmin_mw * on + (high_mw - unit.pmin_mw) * above)


def set_zone_state(model: pyo.ConcreteModel, thermal: ThermalUnits) -> None:
    """An output inside a zone is given the nearer side."""
    zones_mw = {unit.name: unit.zones_mw for unit in thermal.members}
    for (g, k, t), above in model.above_zone.items():
        is_on = not thermal.decides_commitment or model.on[g, t].value
        above.value = int(is_on and model.unit_mw[g, t].value > sum(zones_mw[g][k]) / 2)
