"""The uncertain inputs of the evidence model, as the case gives them.

Input i adds `reach_mw[t, i]` times its noise symbol, which lies from -1 to 1, to the net load of its bus.
The two vertices are the outcomes with every symbol at -1, and at 1.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.memo import once_for_each
from gridfront.data.records.case import Case
from gridfront.data.records.demand import Demand

SIGNS = (-1, 1)
# Losses move the units off the place between the vertices that the inputs alone would give. The line limits
# allow for this share of the way, and the checker tests that it is enough.
DRIFT = 0.1


@dataclass(frozen=True, eq=False)
class Vertex:
    """Its case has no uncertainty, ramps, reserve or commitment."""

    case: Case
    forecast_mw: Floats


class UncertainInputs:
    """The winds come first, and then the loads."""

    def __init__(self, case: Case) -> None:
        settings, entries = case.uncertainty, case.forecasts.entries
        position = {bus.id: index for index, bus in enumerate(case.network.buses)}
        self._case, self._windy = case, [k for k, entry in enumerate(entries) if entry.wind]
        self.winds = [entry.wind for entry in entries if entry.wind]
        self._errors = {
            load.bus: settings.error if load.error is None else load.error for load in settings.loads
        }
        load_buses = [position[bus] for bus in self._errors]
        wind_buses = case.topology.supply_bus[case.forecasts.places[self._windy]]
        self.buses = np.array([*wind_buses, *load_buses], dtype=np.int64)
        load_reach_mw = np.abs(case.bus_load_mva.real[:, load_buses]) * list(self._errors.values())
        self.reach_mw: Floats = np.hstack([case.forecast_mw[:, self._windy], load_reach_mw])
        self.total_reach_mw: Floats = self.reach_mw.sum(axis=1)
        self.is_load = np.arange(len(self.buses)) >= len(self.winds)

    @cached_property
    def vertices(self) -> list[Vertex]:
        return [self._vertex(sign) for sign in SIGNS]

    def _vertex(self, sign: int) -> Vertex:
        case, forecast_mw = self._case, self._case.forecast_mw
        forecast_mw[:, self._windy] *= 1 - sign
        buses = [
            bus.model_copy(
                update={"load_mw": bus.load_mw + sign * self._errors.get(bus.id, 0) * abs(bus.load_mw)}
            )
            for bus in case.network.buses
        ]
        changes = {
            "network": case.network.model_copy(update={"buses": tuple(buses)}),
            "demand": Demand(profile=tuple(case.load_factor.tolist())),
        }
        certain = case.certain().without("reserve")
        return Vertex(certain.model_copy(update=changes | case.balancing.unramped()), forecast_mw)


uncertain_inputs = once_for_each(UncertainInputs)
