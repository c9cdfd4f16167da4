"""The thermal units in the checker."""

from collections.abc import Iterator

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront.data.records.device import UP
from gridfront.data.records.setting import Objective
from gridfront.models.devices.thermal.record import ThermalUnits
from gridfront.models.devices.thermal.unit import SteadyUnit, Unit
from gridfront.models.machines.check import LARGEST_EXPONENT, MachineCheck
from gridfront.models.parts.check import BalancingCheck, interpolated, zone_depths
from gridfront.models.parts.findings import Excess


class ThermalCheck(MachineCheck[ThermalUnits], BalancingCheck[ThermalUnits]):
    def output_excesses(self) -> Iterator[Excess]:
        units, names, mw, on = self.device, self.device.names, self.level_mw, self.on
        yield Excess("pmin", names, np.where(on, units.series("pmin_mw"), 0.0) - mw)
        yield Excess("pmax", names, mw - np.where(on, units.series("pmax_mw"), 0.0))
        yield Excess(
            "prohibited_zone", names, zone_depths((unit.zones_mw for unit in units.members), mw) * on
        )

    def rates_per_h(self, objective: Objective) -> Floats:
        rates = [self.rate_per_h(objective, g, mw) for g, mw in enumerate(self.level_mw.T)]
        return np.reshape(rates, (-1, self.device.periods)).T

    def rate_per_h(self, objective: Objective, unit: int, mw: Floats) -> Floats:
        given = self.device.given[unit]
        if objective == "cost":
            return _cost_per_h(given, self.device.members[unit], mw)
        return _emission_per_h(given, mw)

    def reserve_mw(self) -> Floats:
        return self.room_mw(UP, "ramp" if self.case.reserve.within_ramps else "range").clip(min=0).sum(axis=1)

    def outcome_excesses(self, units: Ints, mw: Floats, *, in_any_order: bool) -> list[tuple[str, Floats]]:
        members = [self.device.members[g] for g in units]
        first_mw = np.array([unit.initial_mw for unit in members], dtype=float)
        lowest_mw = highest_mw = np.concatenate(
            [np.where(np.isnan(first_mw), mw[:, :1], first_mw), mw[:, :-1]], axis=1
        )
        if in_any_order:
            lowest_mw, highest_mw = lowest_mw.copy(), highest_mw.copy()
            lowest_mw[:, 1:], highest_mw[:, 1:] = mw[:, :-1].min(axis=0), mw[:, :-1].max(axis=0)
        rise_mw, fall_mw = (
            self.device.period_h * self._each(f"ramp_{way}_mw_per_h", np.inf)[units] for way in ("up", "down")
        )
        return [
            ("pmin", np.array([unit.pmin_mw for unit in members]) - mw),
            ("pmax", mw - [unit.pmax_mw for unit in members]),
            ("ramp_up", mw - lowest_mw - rise_mw),
            ("ramp_down", highest_mw - mw - fall_mw),
            ("prohibited_zone", zone_depths((unit.zones_mw for unit in members), mw)),
        ]


def _cost_per_h(given: Unit, unit: SteadyUnit, mw: Floats) -> Floats:
    """Where a coefficient is a series, the last axis is that of the periods."""
    rate: Floats = mw * given.cost_lin_per_mwh + mw**2 * given.cost_quad_per_mw2h + given.cost_const_per_h
    if unit.cost_higher_terms:
        rate += mw**3 * np.polyval(unit.cost_higher_terms[::-1], mw)
    if unit.has_valve_points:
        rate += np.abs(unit.valve_amp_per_h * np.sin(unit.valve_freq_rad_per_mw * (unit.pmin_mw - mw)))
    return rate + interpolated(unit.cost_points, mw) if unit.cost_points else rate


def _emission_per_h(unit: Unit, mw: Floats) -> Floats:
    tail = unit.emission_exp_amp_per_h * np.exp(
        np.minimum(unit.emission_exp_rate_per_mw * mw, LARGEST_EXPONENT)
    )
    return (
        tail
        + mw * unit.emission_lin_per_mwh
        + mw**2 * unit.emission_quad_per_mw2h
        + unit.emission_const_per_h
    )
