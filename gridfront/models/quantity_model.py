"""A stand-in for the Pyomo model of a large case, which is all that most extensions need."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.log import LoggingIntercept

from gridfront.data.records.case import Case
from gridfront.data.records.device import Device, Quantity


class NeedsWholeModelError(Exception):
    """The extension has asked for something that the stand-in lacks."""


class QuantityModel(pyo.ConcreteModel):  # type: ignore[misc]
    """It has the sets, the objectives by name alone, and the quantities of a schedule.

    A quantity gets its variables once it is named. With two stages only the statuses are there.
    """

    def __init__(self, case: Case, objectives: Sequence[str]) -> None:
        super().__init__()
        self.periods = pyo.RangeSet(case.periods)
        for name in objectives:
            self.add_component(name, pyo.Expression(expr=0.0))
        self._quantities: dict[str, tuple[Device[Any], Quantity]] = {}
        for device in case.devices:
            self._quantities |= {q.name: (device, q) for q in device.quantities}
            if device.path and not case.is_two_stage:
                self.add_component(device.path[-1], pyo.Set(initialize=device.names))
        if case.is_two_stage:
            self._quantities = {
                name: found for name, found in self._quantities.items() if name in case.switched
            }
        self._made: list[tuple[Any, tuple[float, float]]] = []
        self._missed: list[str] = []

    def extended_by(self, extend: Callable[[Any], object]) -> list[tuple[Any, tuple[float, float]]]:
        """Gives the variables that were made for it, with their own limits.

        An error of the user's will show again on the whole model.
        """
        self._missed.clear()
        try:
            with LoggingIntercept(module="pyomo"):
                extend(self)
        except Exception as error:
            raise NeedsWholeModelError from error
        if self._missed:
            raise NeedsWholeModelError
        return self._made

    def __getattr__(self, name: str) -> Any:
        if name in vars(self).get("_quantities", ()):
            return self._add_quantity(*self._quantities.pop(name))
        try:
            return super().__getattr__(name)
        except AttributeError:
            self._miss(name)
            raise

    def component(self, name_or_object: Any) -> Any:
        if isinstance(name_or_object, str):
            getattr(self, name_or_object, None)
        return super().component(name_or_object)

    def component_map(self, *arguments: Any, **options: Any) -> Any:
        self._miss("all components")
        return super().component_map(*arguments, **options)

    def component_objects(self, *arguments: Any, **options: Any) -> Any:
        self._miss("all components")
        return super().component_objects(*arguments, **options)

    def component_data_objects(self, *arguments: Any, **options: Any) -> Any:
        self._miss("all components")
        return super().component_data_objects(*arguments, **options)

    def _miss(self, name: str) -> None:
        if not name.startswith("_"):
            vars(self).get("_missed", []).append(name)

    def _add_quantity(self, device: Device[Any], quantity: Quantity) -> Any:
        variable = pyo.Var([port.name for port in device.ports(quantity)], self.periods)
        self.add_component(quantity.name, variable)
        ranges = np.column_stack([quantity.least.T.ravel(), quantity.most.T.ravel()]).tolist()
        for entry, (least, most) in zip(variable.values(), ranges, strict=True):
            entry.bounds = least, most
            self._made.append((entry, (least, most)))
        return variable
