"""The units of a case that have several fuels."""

import math
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from gridfront._arrays import Floats
from gridfront.data.errors import choose_from, some
from gridfront.data.record import (
    Conflict,
    Count,
    Name,
    Number,
    Record,
    Series,
    in_period,
    require_order,
)
from gridfront.data.records.device import POLYNOMIAL, Key, Quantity
from gridfront.data.records.member import ELECTRICITY, require_zones_fit
from gridfront.data.records.schedule import Quantities, Schedule
from gridfront.data.records.setting import Objective
from gridfront.data.tables.columns import ColumnReader
from gridfront.models.machines.member import Machine
from gridfront.models.machines.record import Machines

# The published ten-unit system has nearly 500 in one range.
_MOST_ARCS = 2000


class MultiFuelUnit(Machine):
    """Its limits are the ends of its fuels' ranges."""

    zones_mw: tuple[tuple[Number, Number], ...] = ()


class Fuel(Record):
    """A range of a unit's output, with what the unit costs and emits there. Both ends belong to it."""

    unit: Name
    fuel: Count | None = None
    pmin_mw: Number
    pmax_mw: Number
    cost_const_per_h: Series = 0.0
    cost_lin_per_mwh: Series = 0.0
    cost_quad_per_mw2h: Series = 0.0
    valve_amp_per_h: Number = 0.0
    valve_freq_rad_per_mw: Number = 0.0
    valve_origin_mw: Number | None = None
    emission_const_per_h: Series = 0.0
    emission_lin_per_mwh: Series = 0.0
    emission_quad_per_mw2h: Series = 0.0

    @property
    def origin_mw(self) -> float:
        return self.pmin_mw if self.valve_origin_mw is None else self.valve_origin_mw

    def coefficients(self, objective: Objective, t: int) -> list[float]:
        """By rising power, in a period counted from 0."""
        return [in_period(getattr(self, f"{objective}_{term}"), t) for term in POLYNOMIAL]

    def rate_per_h(self, objective: Objective, mw: float, t: int) -> float:
        valve = abs(self.valve_amp_per_h * math.sin(self.valve_freq_rad_per_mw * (self.origin_mw - mw)))
        return float(np.polyval(self.coefficients(objective, t)[::-1], mw)) + valve * (objective == "cost")

    def distance_mw(self, mw: float) -> float:
        """From its range."""
        return max(self.pmin_mw - mw, mw - self.pmax_mw, 0.0)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        require_order(self, "pmin_mw", "pmax_mw")
        if not self.states("cost"):
            raise Conflict("cost_lin_per_mwh", "the fuel has no cost", "Give at least one cost field")
        arcs = abs(self.valve_freq_rad_per_mw) * (self.pmax_mw - self.pmin_mw) / math.pi
        if self.valve_amp_per_h and arcs > _MOST_ARCS:
            problem = f"gives over {_MOST_ARCS} valve points"
            raise Conflict("valve_freq_rad_per_mw", problem, "Give it in radians per MW")
        return self


_FUELS: Key[tuple[Fuel, ...]] = Key(
    ("fuels",), tuple[Fuel, ...], (), "the ranges of those units, one for each fuel that a unit burns"
)


class MultiFuelUnits(Machines[MultiFuelUnit]):
    """Where two ranges meet, either fuel may burn. A schedule therefore says which does."""

    path = ("multi_fuel_units",)
    prefix = "multi_fuel_"
    generates = True
    further_lists = (_FUELS.path,)
    keys = Key(path, tuple[MultiFuelUnit, ...], (), "the units that have several fuels"), _FUELS

    @cached_property
    def fuels(self) -> list[list[Fuel]]:
        """Of each unit, by rising output, and each with its number."""
        listed = _FUELS.of(self.case)
        return [
            [listed[k].model_copy(update={"fuel": listed[k].fuel or n}) for n, k in enumerate(rows, start=1)]
            for rows in self._rows
        ]

    @cached_property
    def _rows(self) -> list[list[int]]:
        listed = _FUELS.of(self.case)
        rising = sorted(range(len(listed)), key=lambda k: (listed[k].pmin_mw, listed[k].pmax_mw))
        return [[k for k in rising if listed[k].unit == name] for name in self.names]

    @cached_property
    def outputs(self) -> tuple[Quantity, ...]:
        least_mw = self.by_period(own[0].pmin_mw for own in self.fuels)
        most_mw = self.by_period(own[-1].pmax_mw for own in self.fuels)
        highest = self.by_period(float(max(fuel.fuel or 0 for fuel in own)) for own in self.fuels)
        return (
            Quantity("multi_fuel_mw", "MW", least_mw, most_mw, ELECTRICITY),
            Quantity("fuel", "", np.ones(highest.shape), highest, heading="{}.fuel"),
        )

    def emits(self, k: int, name: Objective) -> bool:
        return super().emits(k, name) or (
            name == "emission" and any(own.states(name) for own in self.fuels[k])
        )

    def require_well_formed(self) -> None:
        for k, fuel in enumerate(_FUELS.of(self.case)):
            if fuel.unit not in self.names:
                problem = f"none of multi_fuel_units is named {fuel.unit!r}"
                raise Conflict(("fuels", k, "unit"), problem, f"Add it. {choose_from(fuel.unit, self.names)}")
        for g, (unit, rows, own) in enumerate(zip(self.members, self._rows, self.fuels, strict=True)):
            if not own:
                raise Conflict((*self.path, g, "name"), f"{unit.name} has no fuel", "Add its ranges to fuels")
            for k, (below, above) in zip(rows[1:], pairwise(own), strict=True):
                _require_ranges_meet(k, below, above)
            require_zones_fit((*self.path, g, "zones_mw"), unit.zones_mw, own[0].pmin_mw, own[-1].pmax_mw)
            if self.is_free[g] and any(low < 0 < high for low, high in unit.zones_mw):
                raise Conflict(
                    (*self.path, g, "zones_mw"), "has 0 inside, where the unit is off", "Split that zone"
                )

    def warnings(self) -> list[str]:
        return self.unoffered_reserve() + super().warnings()

    def range_of(self, g: int, number: float, mw: float) -> int:
        """Of the unit's ranges in which that fuel burns, the nearest to this output."""
        own = self.fuels[g]
        return min(range(len(own)), key=lambda k: (own[k].fuel != number, own[k].distance_mw(mw)))

    def output_columns(self, schedule: Schedule) -> dict[str, list[Any]]:
        numbers = zip(self.names, schedule.fuel.T.astype(int).tolist(), strict=True)
        return super().output_columns(schedule) | {f"{name}.fuel": own for name, own in numbers}

    def read_outputs(self, table: ColumnReader) -> Quantities:
        """Without a column for it, the output decides the fuel. At an edge it is the cheaper one."""
        unit_mw, burnt = table.take_all(self.names), []
        for name, own, mw in zip(self.names, self.fuels, unit_mw.T, strict=True):
            burnt.append(table.take(f"{name}.fuel", default=_cheapest_fuels(own, mw)))
            if not np.isin(burnt[-1], numbers := sorted({fuel.fuel or 0 for fuel in own})).all():
                table.complain(f"{name}.fuel", "is no fuel of this unit", f"Give one of {some(numbers)}")
        return {"multi_fuel_mw": unit_mw, "fuel": table.side_by_side(burnt)}


def _cheapest_fuels(own: list[Fuel], outputs_mw: Floats) -> Floats:
    def cheapest(t: int, mw: float) -> int | None:
        return min(own, key=lambda fuel: (fuel.distance_mw(mw), fuel.rate_per_h("cost", mw, t))).fuel

    return np.array([cheapest(t, mw) for t, mw in enumerate(outputs_mw.tolist())], dtype=float)


def _require_ranges_meet(k: int, below: Fuel, above: Fuel) -> None:
    low_mw, high_mw = sorted((below.pmax_mw, above.pmin_mw))
    remedy = "Let each range begin where the one below it ends"
    if below.pmax_mw < above.pmin_mw:
        problem = f"the ranges of {above.unit} leave a hole from {low_mw:.10g} to {high_mw:.10g} MW"
        raise Conflict(("fuels", k, "pmin_mw"), problem, f"{remedy}, and give a prohibited zone as zones_mw")
    if below.pmax_mw > above.pmin_mw:
        problem = f"two ranges of {above.unit} overlap from {low_mw:.10g} MW on"
        raise Conflict(("fuels", k, "pmin_mw"), problem, remedy)
    if below.fuel == above.fuel:
        problem = f"{above.unit} burns fuel {above.fuel} on both sides of {low_mw:g} MW"
        raise Conflict(("fuels", k, "fuel"), problem, "Give ranges that meet different numbers")
