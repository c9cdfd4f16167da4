"""Kron's loss coefficients, shared out among the electric buses at which their suppliers stand."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.errors import choose_from
from gridfront.data.record import Conflict
from gridfront.data.records.device import Device, Supply
from gridfront.data.records.member import ELECTRICITY
from gridfront.data.records.setting import Setting

_PATH = "network", "losses"


@dataclass(frozen=True, eq=False)
class AreaLosses:
    """The area loses PᵀBP + b0·P + b00, where P holds these supplies."""

    supplies: list[Supply]
    b_per_mw: Floats
    b0: Floats
    b00_mw: float

    @property
    def ranges_mw(self) -> Floats:
        """The least and the most of each supply."""
        ends = [
            (own.quantity.least[:, own.k].min(), own.quantity.most[:, own.k].max()) for own in self.supplies
        ]
        return np.reshape(ends, (-1, 2)).T

    def require_plausible(self) -> None:
        slope = self.b_per_mw + self.b_per_mw.T
        steepest = np.maximum(*(slope * mw for mw in self.ranges_mw)).sum(axis=1) + self.b0
        if steepest.max(initial=0.0) >= 1:
            name = self.supplies[steepest.argmax()].name
            raise Conflict(
                (*_PATH, "b_per_mw"),
                f"one more MW from {name} could lose {steepest.max():.3g} MW",
                "Give B per MW: divide per-unit coefficients by the MVA base",
            )


def loss_names(case: Setting, units: Device[Any]) -> list[str]:
    """Of the suppliers in the formula, in its order."""
    losses = case.network.losses
    return list((losses and losses.suppliers) or units.names)


def area_losses(case: Setting, equipment: Sequence[Device[Any]]) -> dict[str | None, AreaLosses]:
    """By bus, where None is that of the system. There are none unless the coefficients are in force."""
    losses = case.network.losses
    if losses is None or case.network.uses_grid or not case.network.has_losses:
        return {}
    supplies = _lossy_supplies(case, equipment)
    losses.require_size(len(supplies))
    buses = [case.own_bus(supply.bus) for supply in supplies]
    matrix = np.reshape(losses.b_per_mw, (len(supplies),) * 2)
    for i, j in np.argwhere(matrix).tolist() if any(buses) else ():
        if buses[i] != buses[j]:
            problem = f"joins {supplies[i].name} and {supplies[j].name}, which stand in different areas"
            raise Conflict(
                (*_PATH, "b_per_mw", i, j), problem, "Give 0 there, as each area has its own losses"
            )
    b0 = np.array(losses.b0 or [0.0] * len(supplies))
    areas = {}
    for bus, b00_mw in _constants_mw(case, losses.b00_mw, buses).items():
        places = [k for k, own in enumerate(buses) if own == bus]
        areas[bus] = AreaLosses([supplies[k] for k in places], matrix[places][:, places], b0[places], b00_mw)
    return areas


def _lossy_supplies(case: Setting, equipment: Sequence[Device[Any]]) -> list[Supply]:
    known = {
        port.name: Supply(device, device.supply, k, port)
        for device in equipment
        if device.members and device.supply
        for k, port in enumerate(device.ports(device.supply))
        if case.is_electric(port.bus)
    }
    names = loss_names(case, equipment[0])
    for k, name in enumerate(names):
        if name not in known:
            problem = f"nothing in service that supplies power is named {name!r}"
            raise Conflict((*_PATH, "suppliers", k), problem, choose_from(name, known))
        if name in names[:k]:
            raise Conflict((*_PATH, "suppliers", k), f"{name!r} is repeated", "Name each once")
    return [known[name] for name in names]


def _constants_mw(
    case: Setting, given: float | dict[str, float], buses: list[str | None]
) -> dict[str | None, float]:
    constants_mw = dict.fromkeys(buses or [None], 0.0)
    if not isinstance(given, dict):
        if given and len(constants_mw) > 1:
            example = ", ".join(f"{bus or case.system_bus} = 0.1" for bus in constants_mw)
            raise Conflict((*_PATH, "b00_mw"), "does not say which area loses it", f"Write {{ {example} }}")
        return dict.fromkeys(constants_mw, given)
    electric = [bus.name for bus in case.buses if bus.carrier == ELECTRICITY]
    for name in (name for name in given if name not in electric):
        raise Conflict((*_PATH, "b00_mw"), f"no electric bus is named {name!r}", choose_from(name, electric))
    return constants_mw | {case.own_bus(name): mw for name, mw in given.items()}
