"""The thermal units in Pyomo."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pyomo.core as pyo

from gridfront.data.records.schedule import Quantities, Schedule
from gridfront.data.records.setting import Objective
from gridfront.models.devices.thermal.formulation.commitment import (
    set_restart_state,
    status_counts,
    transition_cost,
)
from gridfront.models.devices.thermal.formulation.committed_output import set_segment_state
from gridfront.models.devices.thermal.formulation.curves import Run, rate_per_h, runs
from gridfront.models.devices.thermal.formulation.linear import ThermalPart as ThermalPart
from gridfront.models.devices.thermal.formulation.output import add_thermal_units, set_zone_state
from gridfront.models.devices.thermal.formulation.reserve import reserve_offers_mw
from gridfront.models.devices.thermal.record import ThermalUnits
from gridfront.models.parts.formulation import BalancingBlock, Terms, read_values, write_values


class ThermalBlock(BalancingBlock[ThermalUnits]):
    def build(self) -> None:
        counts = self.assembly.formulation.counts
        self._in_perspective = counts is not None
        self._counts: Sequence[int] = counts or [1] * len(self.device.members)
        add_thermal_units(self.model, self.device, self._counts, self.assembly.statuses_from)

    def running_terms(self, objective: Objective) -> Terms:
        thermal, hours = self.device, self.device.case.hours(objective).tolist()
        return [
            [
                own_h * rate_per_h(run, objective, self.assembly) if run else 0.0
                for own_h, run in zip(hours, runs(self.model, thermal, g, self._in_perspective), strict=True)
            ]
            for g in range(len(thermal.members))
        ]

    def total(self, objective: Objective) -> Any:
        if objective != "cost" or not self.device.decides_commitment:
            return 0.0
        owner = self.model if self.assembly.statuses_from is None else self.assembly.statuses_from
        if owner.component("transition_cost") is None:
            self.assembly.derivations.append(partial(set_restart_state, owner))
            owner.transition_cost = pyo.Expression(expr=transition_cost(owner, self.device, self._counts))
        return owner.transition_cost.expr

    @property
    def first_stage(self) -> list[Any]:
        return [
            own for own in map(self.model.component, ("on", "start", "stop", "restart")) if own is not None
        ]

    def running_cost_at(self, unit: int, t: int, mw: Any) -> Any:
        run = Run(self.device.members[unit], mw, self._on(unit, t), [], self._in_perspective)
        return self.device.period_h * run.polynomial(run.unit.cost_terms)

    def limits_mw(self, unit: int, t: int) -> tuple[Any, Any]:
        record, on = self.device.members[unit], self._on(unit, t)
        return record.pmin_mw * on, record.pmax_mw * on

    def reserve_offers_mw(self, needed_mw: dict[int, float]) -> dict[int, list[Any]]:
        return reserve_offers_mw(self.assembly, self.device, needed_mw)

    def write(self, schedule: Schedule) -> None:
        model = self.model
        write_values(model.unit_mw, schedule.unit_mw)
        if schedule.on is not None:
            changes = model.on, model.start, model.stop
            for variable, values in zip(changes, status_counts(self.device, schedule.on), strict=True):
                write_values(variable, values)
            set_segment_state(model, self.device)
        set_zone_state(model, self.device)

    @classmethod
    def read(cls, model: pyo.Block, device: ThermalUnits) -> Quantities:
        unit_mw = read_values(model.unit_mw, device.periods)
        if not device.decides_commitment:
            return {"unit_mw": unit_mw}
        on = read_values(model.on, device.periods) > 0.5
        return {"unit_mw": np.where(on, unit_mw, 0.0), "on": on}

    def _on(self, unit: int, t: int) -> Any:
        return self.model.on[self.device.names[unit], t] if self.device.decides_commitment else 1
