"""A device's linear statement as Pyomo components."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
import pyomo.core as pyo
from scipy import sparse

from gridfront._arrays import Floats, Mask, in_any_row
from gridfront._building import stop_if_over
from gridfront._roles import Role, tagged
from gridfront.data.records.device import Device
from gridfront.data.records.schedule import Quantities, Schedule
from gridfront.data.records.setting import Objective
from gridfront.models.parts.formulation import Block, read_values, write_values
from gridfront.models.parts.linear import Expressions, LinearModel, LinearPart, Summands
from gridfront.models.parts.lookup import part_of

_Device = TypeVar("_Device", bound=Device[Any])


class PyomoModel(LinearModel):
    """Its arrays hold Pyomo's own objects. Components are indexed by column name and period, from 1."""

    def __init__(self, block: pyo.Block, *, is_for_users: bool = False) -> None:
        self._block, self.periods, self.is_for_users = block, len(block.periods), is_for_users

    def variables(
        self,
        name: str,
        columns: Sequence[str],
        lower: Floats | float,
        upper: Floats | float,
        only: Mask | None = None,
        role: Role = Role.OTHER,
    ) -> Expressions:
        places = range(len(columns)) if only is None else np.flatnonzero(only).tolist()
        variable = pyo.Var([columns[k] for k in places], self._block.periods)
        self._block.add_component(name, tagged(variable, role))
        entries = np.zeros((self.periods, len(columns)), dtype=object)
        low, high = (np.broadcast_to(side, entries.shape).T.tolist() for side in (lower, upper))
        for k in places:
            stop_if_over()
            for t, limits in enumerate(zip(low[k], high[k], strict=True)):
                entries[t, k] = variable[columns[k], t + 1]
                entries[t, k].bounds = limits
        return entries

    def directions(self, name: str, columns: Sequence[str], where: Mask) -> Expressions:
        entries = self.variables(name, columns, 0.0, 1.0, in_any_row(where), Role.DIRECTION)
        self._block.component(name).domain = pyo.Binary
        return entries

    def constrain(
        self,
        name: str,
        columns: Sequence[str],
        body: Expressions,
        lower: Floats | float = -np.inf,
        upper: Floats | float = np.inf,
        where: Mask | bool = True,
        role: Role = Role.EQUIPMENT,
    ) -> None:
        low, high = (np.broadcast_to(side, body.shape) for side in (lower, upper))
        rows = pyo.Constraint(list(columns), self._block.periods)
        self._block.add_component(name, tagged(rows, role))
        for k, t in np.argwhere((where & (np.isfinite(low) | np.isfinite(high))).T).tolist():
            stop_if_over()
            least, most = float(low[t, k]), float(high[t, k])
            rows[columns[k], t + 1] = body[t, k] == least if least == most else (least, body[t, k], most)

    def constrain_sums(
        self,
        name: str,
        sums: Sequence[object] | None,
        summands: Summands,
        lower: Floats,
        upper: Floats | float,
        role: Role = Role.OTHER,
    ) -> pyo.Constraint:
        is_row = np.isfinite(lower) | np.isfinite(upper)
        rows = pyo.Constraint(*([] if sums is None else [list(sums)]), self._block.periods)
        self._block.add_component(name, tagged(rows, role))
        terms: list[list[tuple[Expressions, float]]] = [[] for _ in lower.T]
        for body, weights in summands:
            entries = sparse.coo_array(weights)
            for column, k, weight in zip(entries.row, entries.col, entries.data.tolist(), strict=True):
                terms[k].append((body[:, column], weight))
        upper = np.broadcast_to(upper, lower.shape)
        for k, t in np.argwhere(is_row.T).tolist():
            stop_if_over()
            total = sum(column[t] if weight == 1 else weight * column[t] for column, weight in terms[k])
            if not pyo.is_potentially_variable(total):
                # Pyomo takes no row without a variable.
                total += 0.0 * next(self._block.component_data_objects(pyo.Var))
            least, most = float(lower[t, k]), float(upper[t, k])
            index = t + 1 if sums is None else (sums[k], t + 1)
            rows[index] = total == least if least == most else (least, total, most)
        return rows

    def entries(self, variable: Any, columns: Sequence[str]) -> Expressions:
        """The array of a component that is already there."""
        entries = np.zeros((self.periods, len(columns)), dtype=object)
        for t, k in np.ndindex(entries.shape):
            entries[t, k] = variable[columns[k], t + 1]
        return entries


class LinearBlock(Block[_Device]):
    """The block of a device that has a `LinearPart` and nothing else."""

    def build(self) -> None:
        self._part: LinearPart[_Device] = linear_part(self.device)
        self._linear = PyomoModel(self.model, is_for_users=self.assembly.formulation.for_users)
        self._terms = self._part.state(self._linear)
        supply = self.device.supply
        if supply and self.model.component(supply.name) is None:
            places = {port.name: k for k, port in enumerate(self.device.ports(supply))}
            supply_mw = pyo.Expression(
                list(places),
                self.model.periods,
                rule=lambda _, name, t: self._terms.supply_mw[t - 1, places[name]],
            )
            self.model.add_component(supply.name, supply_mw)

    def total(self, objective: Objective) -> Any:
        return sum(
            coefficient * entry
            for coefficients, entries in self._terms.totals.get(objective, ())
            for coefficient, entry in zip(
                np.broadcast_to(coefficients, entries.shape).ravel().tolist(), entries.ravel(), strict=True
            )
            if coefficient
        )

    def reserve_offers_mw(self, needed_mw: dict[int, float]) -> dict[int, list[Any]]:
        offers = self._terms.reserve_mw
        return {} if offers is None else {t: list(offers[t - 1]) for t in needed_mw}

    def write(self, schedule: Schedule) -> None:
        for name, values in self._part.values(schedule).items():
            variable = self.model.component(name)
            write_values(variable, values[:, _places(variable, self.device)])

    @classmethod
    def read(cls, model: pyo.Block, device: _Device) -> Quantities:
        def value(name: str) -> Floats:
            values, variable = np.zeros((device.periods, len(device.names))), model.component(name)
            values[:, _places(variable, device)] = read_values(variable, device.periods)
            return values

        return linear_part(device).read(value)


def linear_part(device: _Device) -> LinearPart[_Device]:
    return part_of(device, "formulation", LinearPart)(device)


def states_all_in_arrays(device: Device[Any]) -> bool:
    part = part_of(device, "formulation", LinearPart, default=LinearPart)
    return part is not LinearPart and part(device).is_whole


def _places(variable: Any, device: Device[Any]) -> list[int]:
    """Of the members that have this variable."""
    return [k for k, name in enumerate(device.names) if (name, 1) in variable]


def ramp_limits(
    model: pyo.Block, name: str, mw: Any, device: Device[Any], role: Role = Role.EQUIPMENT
) -> None:
    """Adds the constraint of that name, for members that are on throughout."""
    linear = PyomoModel(model)
    is_limited = np.isfinite(device.ramps[:2]).any()
    entries = linear.entries(mw, device.names) if is_limited else np.zeros(device.ramps.rise_mw.shape)
    linear.limit_ramps(name, device.names, entries, device.ramps, role)
