"""The buses for which a reserve is held."""

from collections.abc import Sequence

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.errors import choose_several
from gridfront.data.record import Conflict, KeyPath
from gridfront.data.records.mechanism import Chosen
from gridfront.data.records.setting import Setting


class Zone:
    """Without buses it is the electric network."""

    def __init__(self, case: Setting, buses: Sequence[int | str], path: KeyPath) -> None:
        self._case, self._path = case, path
        known = [*case.network.positions, *(bus.name for bus in case.buses if case.is_electric(bus.name))]
        for index, bus in enumerate(buses):
            if str(bus) not in known:
                problem = f"there is no electric bus {bus!r}"
                raise Conflict((*path, "zone", index), problem, choose_several(str(bus), known))
        self._buses = {self._key(bus): bus for bus in buses}

    def _key(self, bus: int | str | None) -> int | str | None:
        """A bus of the grid may go by its number or by its label. The system's own bus is None."""
        return self._case.own_bus(bus) or self._case.network.positions.get(str(bus))

    def has(self, bus: int | str | None) -> bool:
        return self._key(bus) in self._buses if self._buses else self._case.own_bus(bus) is None

    def gain(self, member: Chosen) -> Floats:
        """What the zone gets for one more MW of the member's level, in each period."""
        device, supply = member.device, member.device.supply
        if supply is None:
            return np.zeros(device.periods)
        ports = [port.member == member.k and self.has(port.bus) for port in device.ports(supply)]
        return np.broadcast_to(device.gains, supply.most.shape)[:, ports].sum(axis=1)

    @property
    def places(self) -> list[str]:
        """Those whose demand is its load."""
        case = self._case
        if not case.network.uses_grid and any(isinstance(key, int) for key in self._buses):
            problem = "needs the loads of a zone's buses, which only a grid keeps apart"
            raise Conflict(
                (*self._path, "load_share"), problem, "Give requirement_mw, or set network.model to dc"
            )
        return [case.place_of(bus) for bus in self._buses.values()] or case.places

    @property
    def load_mw(self) -> Floats:
        case, places = self._case, self.places
        of_network = case.bus_load_mva.real if case.network.uses_grid else case.load_mw[:, None]
        elsewhere = (case.drawn_mw(load) for load in case.loads if case.own_bus(load.bus) in places)
        return sum(elsewhere, of_network[:, np.isin(case.places, places)].sum(axis=1))
