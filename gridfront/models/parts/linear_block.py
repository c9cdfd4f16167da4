"""The block of a device that has a linear statement."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
import pyomo.core as pyo

from gridfront._arrays import Floats
from gridfront.data.records.device import Device
from gridfront.data.records.schedule import Quantities, Schedule
from gridfront.data.records.setting import Objective
from gridfront.models.parts.activity import Activity
from gridfront.models.parts.formulation import Block, read_values, write_values
from gridfront.models.parts.linear import Products
from gridfront.models.parts.linear_part import LinearPart
from gridfront.models.parts.lookup import part_of

_Device = TypeVar("_Device", bound=Device[Any])


class LinearBlock(Block[_Device]):
    """Of a device that has a `LinearPart` and nothing else."""

    def build(self) -> None:
        self._part: LinearPart[_Device] = linear_part(self.device)
        self._terms = self._part.state(self.assembly.linear)
        supply = self.device.supply
        if supply and self.model.component(supply.name) is None:
            places = {port.name: k for k, port in enumerate(self.device.ports(supply))}
            supply_mw = pyo.Expression(
                list(places),
                self.model.periods,
                rule=lambda _, name, t: self._terms.supply_mw[t - 1, places[name]],
            )
            self.model.add_component(supply.name, supply_mw)

    def products(self, objective: Objective) -> Products:
        return self._terms.totals.get(objective, [])

    def activity(self) -> Activity[Any]:
        return self._terms.activity_of(self.assembly.linear, self.device)

    def reserve_offers_mw(self, needed_mw: dict[int, float]) -> dict[int, list[Any]]:
        offers = self._terms.reserve_mw
        return {} if offers is None else {t: list(offers[t - 1]) for t in needed_mw}

    def write(self, schedule: Schedule) -> None:
        for name, values in self._part.values(schedule).items():
            variable = self.model.component(name)
            write_values(variable, values[:, _places(variable, self._part.columns(name))])

    @classmethod
    def read(cls, model: pyo.Block, device: _Device) -> Quantities:
        part = linear_part(device)

        def value(name: str) -> Floats:
            variable, columns = model.component(name), part.columns(name)
            values = np.zeros((device.periods, len(columns)))
            values[:, _places(variable, columns)] = read_values(variable, device.periods)
            return values

        return part.read(value)


def linear_part(device: _Device) -> LinearPart[_Device]:
    return part_of(device, "formulation", LinearPart)(device)


def states_all_in_arrays(device: Device[Any]) -> bool:
    part = part_of(device, "formulation", LinearPart, default=LinearPart)
    return part is not LinearPart and part(device).is_whole


def _places(variable: Any, columns: Sequence[str]) -> list[int]:
    """Of the columns that have this variable."""
    return [k for k, name in enumerate(columns) if (name, 1) in variable]
