"""Linear units in arrays. They have no statuses, and their curves are convex and piecewise linear."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from gridfront._arrays import Floats, Mask
from gridfront._roles import Role
from gridfront.data.records.case import Case
from gridfront.data.records.device import UP
from gridfront.data.records.schedule import Schedule
from gridfront.data.records.setting import Objective
from gridfront.models.devices.thermal.record import ThermalUnits
from gridfront.models.machines.formulation.pollutants import linear_pollutants
from gridfront.models.parts.activity import Activity
from gridfront.models.parts.linear import Expressions, LinearModel, Products
from gridfront.models.parts.linear_part import LinearPart, LinearTerms


class ThermalPart(LinearPart[ThermalUnits]):
    @property
    def is_whole(self) -> bool:
        units = self.device
        is_bent = any(units.series(f"{objective}_quad_per_mw2h").any() for objective in ("cost", "emission"))
        is_straight = all(unit.is_convex and not any(unit.bends) for unit in units.members)
        return is_straight and not is_bent and not units.decides_commitment

    def state(self, model: LinearModel) -> LinearTerms:
        units, (output,) = self.device, self.device.quantities
        mw = model.variables(output.name, units.names, output.least, output.most, role=Role.OUTPUT)
        model.limit_ramps("ramp", units.names, mw, units.ramps, Role.RAMP)
        totals: dict[Objective, Products] = {"cost": [self._piecewise_cost(model, mw)], "emission": []}
        for objective, products in totals.items():
            const, lin, _ = units.coefficients(objective)
            products += [(const, 1.0 * units.available), (lin, mw)]
        totals |= linear_pollutants(units, mw)
        activity = LinearTerms(mw, totals).activity_of(model, units)
        return LinearTerms(mw, totals, self._reserve_mw(model, activity), activity)

    @cached_property
    def _has_points(self) -> Mask:
        return np.array([bool(unit.cost_points) for unit in self.device.members], dtype=bool)

    def _lines(self, mw: Expressions) -> Iterator[tuple[Expressions, Mask]]:
        """Through the first piece of each unit's `cost_points`, then through the second, and who has one."""
        counts = np.array([len(unit.cost_points or ()) for unit in self.device.members])
        points = np.zeros((2, counts.max(), len(counts)))
        for g in np.flatnonzero(counts):
            points[:, : counts[g], g] = np.transpose(self.device.members[g].cost_points or ())
        for k in range(1, counts.max()):
            width_mw, rise = points[:, k] - points[:, k - 1]
            yield (
                (mw - points[0, k]) * (rise / np.where(k < counts, width_mw, 1.0)) + points[1, k],
                k < counts,
            )

    def _piecewise_cost(self, model: LinearModel, mw: Expressions) -> tuple[Floats, Expressions]:
        """A convex curve is the highest of its lines."""
        units, (output,) = self.device, self.device.quantities
        ends = [
            self._piecewise_per_h(np.nan_to_num(end_mw, posinf=0, neginf=0))
            for end_mw in (output.least, output.most)
        ]
        cost_per_h = model.variables(
            "piecewise_per_h", units.names, -np.inf, np.maximum(*ends) + 1, self._has_points
        )
        for k, (line, where) in enumerate(self._lines(mw)):
            model.constrain(f"piece_{k}", units.names, cost_per_h - line, lower=0.0, where=where)
        return units.hours("cost") * units.available, cost_per_h

    def _piecewise_per_h(self, mw: Floats) -> Floats:
        lines = [np.where(where, line, -np.inf) for line, where in self._lines(mw)]
        return np.where(self._has_points, np.max(lines, axis=0), 0.0) if lines else np.zeros(mw.shape)

    @cached_property
    def _most_reserve_mw(self) -> Floats:
        """A column, with room to spare, so that this limit never takes the requirement's price."""
        case = self.device.case
        assert isinstance(case, Case)
        return 1.01 * case.reserve_mw[:, None].clip(0)

    def _reserve_mw(self, model: LinearModel, activity: Activity[Any]) -> Expressions:
        units = self.device
        offer_mw = model.variables("reserve_mw", units.names, 0.0, self._most_reserve_mw, role=Role.OFFER)
        limits = activity.rooms(UP, "ramp" if units.case.reserve.within_ramps else "range")
        for name, (room_mw, holds) in zip(("headroom", "ramp_room"), limits, strict=False):
            where = holds & (self._most_reserve_mw > 0)
            model.constrain(name, units.names, offer_mw - room_mw, upper=0.0, where=where, role=Role.HEADROOM)
        return offer_mw

    def values(self, schedule: Schedule) -> Mapping[str, Floats]:
        units, mw = self.device, schedule.unit_mw
        room_mw = units.quantities[0].most - mw
        if units.case.reserve.within_ramps:
            room_mw = np.fmin(
                room_mw, units.ramps.rise_mw - np.diff(mw, axis=0, prepend=[units.ramps.initial_mw])
            )
        offer_mw = np.clip(room_mw, 0, self._most_reserve_mw)
        return {"unit_mw": mw, "piecewise_per_h": self._piecewise_per_h(mw), "reserve_mw": offer_mw}
