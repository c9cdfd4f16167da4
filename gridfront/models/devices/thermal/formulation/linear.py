"""Linear units in arrays. They have no statuses, and their curves are convex and piecewise linear."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from gridfront._arrays import Floats, Mask
from gridfront._roles import Role
from gridfront.data.records.schedule import Schedule
from gridfront.data.records.setting import Objective
from gridfront.models.devices.thermal.record import ThermalUnits
from gridfront.models.parts.linear import Expressions, LinearModel, LinearPart, LinearTerms, Products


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
        return LinearTerms(mw, totals, self._reserve_mw(model, mw))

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
        return 1.01 * (case.reserve.share * case.load_mw + case.per_period(case.reserve.requirement_mw))[
            :, None
        ].clip(0)

    def _reserve_mw(self, model: LinearModel, mw: Expressions) -> Expressions:
        units = self.device
        offer_mw = model.variables("reserve_mw", units.names, 0.0, self._most_reserve_mw, role=Role.OFFER)
        for name, (room_mw, is_limit) in headrooms_mw(model, units, mw).items():
            where = is_limit & (self._most_reserve_mw > 0)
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


def headrooms_mw(
    model: LinearModel, units: ThermalUnits, mw: Expressions
) -> dict[str, tuple[Expressions, Mask]]:
    """What units that are on throughout could add under each of their limits, and where that limit holds."""
    most_mw = units.quantities[0].most
    rooms = {"headroom": (np.nan_to_num(most_mw, posinf=0) - mw, np.isfinite(most_mw))}
    rise_mw = units.ramps.rise_mw
    if units.case.reserve.within_ramps and np.isfinite(rise_mw).any():
        change_mw, is_known = model.change(mw, units.ramps)
        rooms["ramp_room"] = np.nan_to_num(rise_mw, posinf=0) - change_mw, is_known & np.isfinite(rise_mw)
    return rooms
