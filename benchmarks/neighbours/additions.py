"""What users add to a system, as overrides of its keys or as extensions. Every addition is made up."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pyomo.environ as pyo

import gridfront

DEED5_MW = gridfront.load("deed5").load_mw
# From 0 at the lowest load of that day to 1 at the highest.
SHAPE = (DEED5_MW - DEED5_MW.min()) / np.ptp(DEED5_MW)


@dataclass(frozen=True)
class Neighbour:
    system: str
    overrides: dict = field(default_factory=dict)
    extensions: tuple[Callable, ...] = ()
    limit: dict = field(default_factory=dict)

    @property
    def case(self):
        return gridfront.load(self.system, self.overrides)

    @property
    def extend(self):
        def extend(model):
            for extension in self.extensions:
                extension(model)

        return extend if self.extensions else None


def store(capacity_mwh, mw, efficiency=0.95):
    sizes = {"capacity_mwh": capacity_mwh, "max_charge_mw": mw, "max_discharge_mw": mw}
    efficiencies = {"charge_efficiency": efficiency, "discharge_efficiency": efficiency}
    return {"storage.stores": [{"name": "store", "soc_initial": 0.5} | sizes | efficiencies]}


def plant(forecast_mw):
    return {"plants": [{"name": "wind", "forecast_mw": forecast_mw.round(3).tolist(), "curtailable": True}]}


def market(mw, buy_per_mwh):
    prices = {
        "buy_per_mwh": buy_per_mwh.round(3).tolist(),
        "sell_per_mwh": (0.8 * buy_per_mwh).round(3).tolist(),
    }
    return {"markets": [{"name": "market", "max_import_mw": mw, "max_export_mw": mw} | prices]}


def demand(load_mw):
    return {"demand.load_mw": load_mw.round(1).tolist()}


def ramps(mw_per_h, units="units.*"):
    return {f"{units}.ramp_{way}_mw_per_h": mw_per_h for way in ("up", "down")}


def energy_quota(name, mwh, output="unit_mw"):
    def quota(model):
        model.quota = pyo.Constraint(expr=sum(model.component(output)[name, t] for t in model.periods) <= mwh)

    return quota


def energy_contract(name, mwh, output="unit_mw"):
    def contract(model):
        delivered = sum(model.component(output)[name, t] for t in model.periods)
        model.add_component(f"contract of {name}", pyo.Constraint(expr=delivered == mwh))

    return contract


def fuel_quota(names, heat_rate, most):
    """The units share one supply of fuel. `heat_rate` gives what one of them burns at an output."""

    def quota(model):
        burnt = sum(heat_rate(model.unit_mw[name, t]) for name in names for t in model.periods)
        model.fuel_quota = pyo.Constraint(expr=burnt <= most)

    return quota


def emission_cap(most):
    def cap(model):
        model.cap = pyo.Constraint(expr=model.emission <= most)

    return cap


def emission_tax(price):
    def tax(model):
        model.cost += price * model.emission

    return tax
