from functools import cached_property

from gridfront.data.record import NonNegative, Series
from gridfront.data.records.device import Device, Key, Quantity
from gridfront.data.records.member import ELECTRICITY, Member


class Heater(Member):
    """A heat pump and a burner at a heat load. Heaters share their heat, and each has a ration of power."""

    load_mw: Series
    pump_mw: NonNegative
    cop: NonNegative
    ration_mwh: NonNegative
    burner_mw: NonNegative
    burner_cost_per_mwh: NonNegative


class Heaters(Device[Heater]):
    path = ("heaters",)
    keys = (Key(path, tuple[Heater, ...], (), "the heaters"),)
    charts = ("spare_heat_mw",)

    @cached_property
    def quantities(self):
        load_mw, pump_mw = (
            self.by_period(getattr(h, key) for h in self.members) for key in ("load_mw", "pump_mw")
        )
        most_mw = self.by_period(h.cop * h.pump_mw + h.burner_mw for h in self.members)
        return (
            Quantity("pump_mw", "MW", -pump_mw, 0 * pump_mw, ELECTRICITY),
            Quantity("spare_heat_mw", "MW", -load_mw, most_mw - load_mw, "heat", "{}.heat"),
        )
