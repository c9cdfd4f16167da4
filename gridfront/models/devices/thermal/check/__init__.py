"""The thermal units in the checker."""

from collections.abc import Iterator

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront.data.records.setting import Objective
from gridfront.models.devices.thermal.check.commitment import (
    commitment_excesses,
    total_transition_cost,
    unlimited,
)
from gridfront.models.devices.thermal.check.output import (
    emission_per_h,
    fuel_per_h,
    held_reserve_mw,
    output_excesses,
    running,
    zone_depth_mw,
)
from gridfront.models.devices.thermal.record import ThermalUnits
from gridfront.models.parts.check import BalancingCheck
from gridfront.models.parts.findings import Excess


class ThermalCheck(BalancingCheck[ThermalUnits]):
    def excesses(self) -> Iterator[Excess]:
        yield from output_excesses(self.device, self.schedule)
        yield from commitment_excesses(self.device, self.schedule)

    def total(self, objective: Objective) -> float:
        mw, on = self.schedule.unit_mw, running(self.device, self.schedule)
        rates = sum(
            (self.rate_per_h(objective, g, mw[:, g]) * on[:, g] for g in range(mw.shape[1])),
            np.zeros(len(mw)),
        )
        transitions = total_transition_cost(self.device, self.schedule) if objective == "cost" else 0.0
        return float(self.case.hours(objective) @ rates) + transitions

    def rate_per_h(self, objective: Objective, unit: int, mw: Floats) -> Floats:
        given = self.device.given[unit]
        return (
            fuel_per_h(given, self.device.members[unit], mw)
            if objective == "cost"
            else emission_per_h(given, mw)
        )

    def reserve_mw(self) -> Floats:
        return held_reserve_mw(self.device, self.schedule)

    def outcome_excesses(self, units: Ints, mw: Floats, *, in_any_order: bool) -> list[tuple[str, Floats]]:
        members, hours = [self.device.members[g] for g in units], self.device.period_h
        first_mw = np.array([unit.initial_mw for unit in members], dtype=float)
        lowest_mw = highest_mw = np.concatenate(
            [np.where(np.isnan(first_mw), mw[:, :1], first_mw), mw[:, :-1]], axis=1
        )
        if in_any_order:
            lowest_mw, highest_mw = lowest_mw.copy(), highest_mw.copy()
            lowest_mw[:, 1:], highest_mw[:, 1:] = mw[:, :-1].min(axis=0), mw[:, :-1].max(axis=0)
        return [
            ("pmin", np.array([unit.pmin_mw for unit in members]) - mw),
            ("pmax", mw - [unit.pmax_mw for unit in members]),
            ("ramp_up", mw - lowest_mw - hours * unlimited([unit.ramp_up_mw_per_h for unit in members])),
            ("ramp_down", highest_mw - mw - hours * unlimited([unit.ramp_down_mw_per_h for unit in members])),
            ("prohibited_zone", zone_depth_mw(members, mw)),
        ]

    def measures(self) -> dict[tuple[str, str], float]:
        """The named pollutants."""
        totals: dict[str, float] = {}
        for unit, mw, on in zip(
            self.device.members, self.schedule.unit_mw.T, running(self.device, self.schedule).T, strict=True
        ):
            for p in unit.pollutants:
                rates = np.polyval([p.quad_per_mw2h, p.lin_per_mwh, p.const_per_h], mw[on])
                rates += p.exp_amp_per_h * np.exp(np.minimum(p.exp_rate_per_mw * mw[on], 600))
                totals[p.name] = totals.get(p.name, 0.0) + float(rates @ self.case.hours("emission")[on])
        return {(name, self.case.labels.emission): total for name, total in totals.items()}
