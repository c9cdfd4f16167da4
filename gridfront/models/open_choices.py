"""What a schedule leaves open and its mechanisms may choose, such as who holds a reserve."""

from typing import Any

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.case import Case
from gridfront.data.records.device import RoomKind
from gridfront.data.records.mechanism import Mechanism
from gridfront.data.records.schedule import Quantities, Schedule
from gridfront.models.parts.activity import Activity, Limit
from gridfront.models.parts.check import Check, device_check
from gridfront.models.parts.linear import LinearModel
from gridfront.models.parts.linear_arrays import ArrayModel
from gridfront.models.parts.linear_block import linear_part


class _Given(Activity[Any]):
    """Of a device whose schedule is decided. It is in numbers."""

    def __init__(self, model: LinearModel, check: Check[Any]) -> None:
        super().__init__(model, check.device, check.level_mw, lambda _: [])
        self.on, self._check = 1.0 * check.on, check

    def rooms(self, way: int, kind: RoomKind) -> list[Limit]:
        return _limits(self._check.room_mw(way, kind))

    def lasting(self, way: int, sustain_h: Floats) -> list[Limit]:
        return _limits(self._check.lasting_mw(way, sustain_h))


def _limits(room_mw: Floats) -> list[Limit]:
    return [Limit(np.nan_to_num(room_mw, posinf=0).clip(min=0), np.isfinite(room_mw))]


class OpenChoices:
    """A linear model of one mechanism alone. `requirement_rows` are those that may be impossible to meet."""

    def __init__(self, case: Case, mechanism: Mechanism[Any], schedule: Schedule) -> None:
        self.model = model = ArrayModel(case.periods)
        model.activities |= {
            own: _Given(model, device_check(case, own, schedule)) for own in mechanism.equipment
        }
        terms = linear_part(mechanism).state(model)
        self.requirement_rows = terms.requirement_rows.ravel()
        self.cost, _ = model.total(terms.totals["cost"])
        self.lower, self.upper = model.limits()
        self._given = {own.name: schedule.quantities[own.name] for own in mechanism.quantities}
        for name, given in self._given.items():
            entries = model.named[name]
            is_held = ~np.isnan(given) & (entries.coefficients[..., 0] != 0)
            columns = entries.variables[is_held, 0]
            self.lower[columns] = self.upper[columns] = given[is_held]

    def chosen(self, x: Floats) -> Quantities:
        return {
            name: np.where(np.isnan(own), self.model.named[name].at(x), own)
            for name, own in self._given.items()
        }
