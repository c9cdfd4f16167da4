"""The fuel that the equipment of a case burns."""

from collections.abc import Callable, Mapping
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.errors import choose_from
from gridfront.data.record import Conflict, KeyPath
from gridfront.data.records.device import Device, Port, Quantity
from gridfront.data.records.mechanism import Chosen, Draws, Selection
from gridfront.data.records.member import ELECTRICITY, HEAT, Member
from gridfront.data.records.schedule import Quantities
from gridfront.models.machines.member import HeatRate
from gridfront.models.machines.record import Machines


class Fuels(Draws):
    """`fuel_mw` is a supply, and so negative. Its members stand in the order of the `burners`."""

    @cached_property
    def burners(self) -> Selection:
        machines = (device for device in self._earlier if isinstance(device, Machines))
        each = (Chosen(device, k) for device in machines for k in range(len(device.members)))
        return Selection(own for own in each if vars(own.device.members[own.k]).get("heat_rate"))

    @cached_property
    def rates(self) -> list[HeatRate]:
        return [device.members[k].heat_rate for device, k in self.burners.members]

    @cached_property
    def members(self) -> tuple[Member, ...]:
        named = zip(self.burners.names, self.rates, strict=True)
        return tuple(Member.model_construct(name=f"{name}.fuel", bus=rate.bus) for name, rate in named)

    @property
    def _as_given(self) -> tuple[Any, ...]:
        return tuple(self.rates)

    def path_of(self, k: int) -> KeyPath:
        device, place = self.burners.members[k]
        return *device.path_of(place), "heat_rate"

    @property
    def reached(self) -> Mapping[Chosen, KeyPath]:
        return {burner: self.path_of(k) for k, burner in enumerate(self.burners.members)}

    def heat_of(self, device: Device[Any]) -> str | None:
        """The name of the heat that it gives beside its level."""
        return next((own.name for own in device.quantities[1:] if own.carrier == HEAT), None)

    @cached_property
    def pieces(self) -> tuple[Floats, Floats, Floats]:
        """Of the `points`, over each burner's range: the knots and the fuel there, as knots by burners.

        Those with fewer knots repeat their last. The third array has the slope of each piece.
        """
        curves = []
        for (device, k), rate in zip(self.burners.members, self.rates, strict=True):
            assert isinstance(device, Machines)
            low_mw, high_mw = device.least_mw[:, k].min(), device.most_mw[:, k].max()
            points = rate.points or ((0.0, 0.0), (1.0, 0.0))
            knots_mw = [low_mw, *(mw for mw, _ in points[1:-1] if low_mw < mw < high_mw), high_mw]
            curves.append([(mw, _on_curve(points, mw)) for mw in knots_mw])
        count = max(map(len, curves))
        knots, fuel_mw = np.transpose([own + own[-1:] * (count - len(own)) for own in curves])
        widths_mw = np.diff(knots, axis=0)
        return knots, fuel_mw, np.diff(fuel_mw, axis=0) / np.where(widths_mw > 0, widths_mw, 1.0)

    @cached_property
    def quantities(self) -> tuple[Quantity, ...]:
        if not self.members:
            return ()
        of, burners = self.series, self.burners
        mw = np.array(
            [burners.columns(lambda own: own.level.least), burners.columns(lambda own: own.level.most)]
        )
        heat_mw = burners.columns(self._most_heat_mw)
        size_mw = np.abs(mw).max(axis=0)
        terms = [
            np.abs(of("const_per_h")) + of("per_start") / self.period_h + np.abs(self.pieces[1]).max(axis=0),
            np.abs(of("lin_per_mwh")) * size_mw + np.abs(of("quad_per_mw2h")) * size_mw**2,
            np.abs(of("heat_lin_per_mwh")) * heat_mw,
        ]
        ports = tuple(Port(member.name, member.bus, k) for k, member in enumerate(self.members))
        return (
            Quantity(
                "fuel_mw", "MW", -np.sum(terms, axis=0), np.sum(terms, axis=0), ELECTRICITY, ports=ports
            ),
        )

    def _most_heat_mw(self, device: Device[Any]) -> Floats:
        heat = [
            np.abs([own.least, own.most]).max(axis=0)
            for own in device.quantities
            if own.name == self.heat_of(device)
        ]
        return heat[0] if heat else np.zeros(device.available.shape)

    def require_well_formed(self) -> None:
        buses = [bus.name for bus in self.case.buses if self.case.own_bus(bus.name)]
        for k, ((device, _), rate) in enumerate(zip(self.burners.members, self.rates, strict=True)):
            if rate.bus not in buses:
                remedy = f"Declare it under [[buses]], with its carrier. {choose_from(rate.bus, buses)}"
                raise Conflict((*self.path_of(k), "bus"), f"there is no bus {rate.bus!r} for a fuel", remedy)
            if rate.heat_lin_per_mwh and not self.heat_of(device):
                problem = f"{self.burners.names[k]} has only one output"
                raise Conflict((*self.path_of(k), "heat_lin_per_mwh"), problem, "Give lin_per_mwh")
            supplies = (
                own
                for other in self.equipment
                for q in other.quantities
                if q.carrier
                for own in other.ports(q)
            )
            if not any(own.bus == rate.bus for own in supplies):
                problem = f"nothing supplies the bus {rate.bus!r}"
                raise Conflict((*self.path_of(k), "bus"), problem, "Add a market or a store there")

    def burnt_mw(
        self, quantities: Quantities, on: Callable[[Any], Any], starts: Callable[[Any], Any]
    ) -> Floats:
        """The arrays are periods by members by individuals."""
        burners, (knots_mw, fuel_mw, slopes) = self.burners, (own[..., None] for own in self.pieces)
        mw = burners.columns(lambda device: quantities[device.level.name])

        def each(array_of: Callable[[Any], Any]) -> Floats:
            return burners.columns(
                lambda own: np.broadcast_to(array_of(own), quantities[own.level.name].shape)
            )

        def of(field: str) -> Floats:
            return self.series(field)[..., None]

        heat_mw = each(lambda device: quantities.get(self.heat_of(device) or "", 0.0))
        curve_mw = of("const_per_h") + (of("lin_per_mwh") + of("quad_per_mw2h") * mw) * mw + fuel_mw[0]
        for (low_mw, high_mw), slope in zip(pairwise(knots_mw), slopes, strict=True):
            curve_mw += slope * (np.clip(mw, low_mw, high_mw) - low_mw)
        starting_mw = of("per_start") / self.period_h * each(starts)
        return (curve_mw + of("heat_lin_per_mwh") * heat_mw) * each(on) + starting_mw

    def completed(self, quantities: Quantities) -> Quantities:
        def on(device: Machines[Any]) -> Any:
            return quantities[device.status] if device.status else device.available

        burnt_mw = self.burnt_mw(
            {name: values[..., None] for name, values in quantities.items()},
            lambda device: on(device)[..., None],
            lambda device: (device.starts(on(device)) & device.decides_commitment)[..., None],
        )
        return {"fuel_mw": -burnt_mw[..., 0]}


def _on_curve(points: tuple[tuple[float, float], ...], mw: float) -> float:
    """The outer pieces go on beyond the points."""
    piece = sum(knot_mw < mw for knot_mw, _ in points[1:-1])
    (left_mw, left), (right_mw, right) = points[piece : piece + 2]
    return left + (right - left) * (mw - left_mw) / (right_mw - left_mw)
