"""The stores of a case."""

from functools import cached_property
from typing import Self

import numpy as np
from pydantic import model_validator

from gridfront._arrays import Floats
from gridfront.data.record import (
    Conflict,
    Efficiency,
    Flag,
    NonNegative,
    Positive,
    Record,
    Share,
    require_order,
)
from gridfront.data.records.device import ELECTRICITY, Device, Key, Member, Quantity, SpecialMethod
from gridfront.data.records.schedule import Quantities
from gridfront.data.tables.columns import ColumnReader


class Store(Member):
    """An energy store. Powers are at the grid side; states of charge are shares of the capacity.

    `cost_per_mwh` is paid on what it takes in and on what it gives out.
    """

    capacity_mwh: Positive
    max_charge_mw: NonNegative
    max_discharge_mw: NonNegative
    charge_efficiency: Efficiency = 1.0
    discharge_efficiency: Efficiency = 1.0
    soc_min: Share = 0.0
    soc_max: Share = 1.0
    soc_initial: Share
    cyclic: Flag = True
    one_cycle_per_day: Flag = False
    cost_per_mwh: NonNegative = 0.0

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        require_order(self, "soc_min", "soc_max")
        if not self.soc_min <= self.soc_initial <= self.soc_max:
            raise Conflict(
                "soc_initial",
                f"{self.soc_initial:g} is outside the limits",
                f"Give a value from soc_min = {self.soc_min:g} to soc_max = {self.soc_max:g}",
            )
        return self


class Storage(Record):
    enabled: Flag = True
    stores: tuple[Store, ...] = ()


_STORAGE = Key(("storage",), Storage, Storage(), "the energy stores")
_OFFERS_RESERVE = Key(
    ("reserve", "from_stores"),
    Flag,
    False,
    "stores offer the discharging power that they do not use, whatever their charge",
)


class Stores(Device[Store]):
    """A schedule has `charge_mw` and `discharge_mw` beside their difference, `store_mw`."""

    keys = _STORAGE, _OFFERS_RESERVE
    path = "storage", "stores"
    shortcuts = ("stores",)
    charts = ("state_of_charge",)

    @property
    def members(self) -> tuple[Store, ...]:
        return self.listed if _STORAGE.of(self.case).enabled else ()

    stores = members

    @property
    def offers_reserve(self) -> bool:
        return _OFFERS_RESERVE.of(self.case)

    @cached_property
    def quantities(self) -> tuple[Quantity, ...]:
        least_mw = self.by_period(-store.max_charge_mw for store in self.members)
        most_mw = self.by_period(store.max_discharge_mw for store in self.members)
        return (Quantity("store_mw", "MW", least_mw, most_mw, ELECTRICITY),)

    @property
    def supports(self) -> SpecialMethod:
        return SpecialMethod.SELF_CONTAINED

    @property
    def final_condition(self) -> str:
        return "the stores are to end as they began" if any(store.cyclic for store in self.members) else ""

    def completed(self, quantities: Quantities) -> Quantities:
        if "charge_mw" in quantities:
            return {"store_mw": quantities["discharge_mw"] - quantities["charge_mw"]}
        return dict(zip(("charge_mw", "discharge_mw"), _directions(quantities["store_mw"]), strict=True))

    def read(self, table: ColumnReader) -> Quantities:
        charge_mw, discharge_mw = np.transpose([_flows_mw(table, name) for name in self.names], (1, 2, 0))
        return {"charge_mw": charge_mw, "discharge_mw": discharge_mw}


def _flows_mw(table: ColumnReader, name: str) -> tuple[Floats, Floats]:
    """Other tools keep the two directions apart, and may have both at once."""
    if table.table.find(name) is None and table.table.find(f"{name}.charge") is not None:
        return table.take(f"{name}.charge"), table.take(f"{name}.discharge")
    return _directions(table.take(name))


def _directions(net_mw: Floats) -> tuple[Floats, Floats]:
    return np.maximum(-net_mw, 0.0), np.maximum(net_mw, 0.0)
