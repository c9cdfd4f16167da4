"""Places a case's equipment on its grid, and refuses what does not fit."""

from collections.abc import Sequence

import numpy as np

from gridfront._arrays import Ints
from gridfront.data.equipment import Plant, Store, Unit
from gridfront.data.errors import some
from gridfront.data.network import Network
from gridfront.data.record import Conflict, KeyPath
from gridfront.data.topology import Topology, VarSources, islands

_BUS_PREFERENCE = {"reference": 0, "pv": 1, "pq": 2}


def wire(
    network: Network,
    units: Sequence[Unit],
    plants: Sequence[Plant],
    stores: Sequence[Store],
    slack_unit: str | None,
) -> Topology:
    place = {bus.id: index for index, bus in enumerate(network.buses)}
    from_bus = _positions(place, ("network", "branches"), "from_bus", [b.from_bus for b in network.branches])
    to_bus = _positions(place, ("network", "branches"), "to_bus", [b.to_bus for b in network.branches])
    unit_bus = _positions(place, ("units",), "bus", [unit.bus for unit in units])
    plant_bus = _positions(place, ("plants",), "bus", [plant.bus for plant in plants])
    store_bus = _positions(place, ("storage", "stores"), "bus", [store.bus for store in stores])
    island = np.zeros(len(place), dtype=np.int64)
    for label, members in enumerate(
        islands(range(len(place)), zip(from_bus.tolist(), to_bus.tolist(), strict=True))
    ):
        island[list(members)] = label
    slack_units = _slack_units(network, units, unit_bus, island, slack_unit)
    taps = np.flatnonzero(
        [branch.tap_min is not None and network.kind == "ac" for branch in network.branches]
    )
    sources = _var_sources(network, units, plants, place)
    return Topology(from_bus, to_bus, unit_bus, plant_bus, store_bus, island, slack_units, taps, sources)


def _positions(place: dict[int, int], path: KeyPath, field: str, buses: Sequence[int | None]) -> Ints:
    for index, bus in enumerate(buses):
        if bus not in place:
            problem = "is missing" if bus is None else f"there is no bus {bus} in service"
            raise Conflict((*path, index, field), problem, "Give the number of a bus of the network")
    return np.array([place[bus] for bus in buses if bus is not None], dtype=np.int64)


def _slack_units(
    network: Network, units: Sequence[Unit], unit_bus: Ints, island: Ints, named: str | None
) -> Ints:
    def preference(g: int) -> tuple[bool, int, float]:
        return (
            units[g].name != named,
            _BUS_PREFERENCE[network.buses[unit_bus[g]].kind],
            units[g].pmin_mw - units[g].pmax_mw,
        )

    slack_units = np.full(island.max() + 1, -1)
    for g in sorted(range(len(units)), key=preference)[::-1]:
        slack_units[island[unit_bus[g]]] = g
    if slack_units.min() < 0:
        stranded = np.flatnonzero(slack_units[island] < 0)
        raise Conflict(
            ("network", "buses"),
            f"no unit is connected to the island of buses {some([network.buses[i].id for i in stranded])}",
            "Connect them, give them a unit, or remove them",
        )
    return slack_units


def _var_sources(
    network: Network, units: Sequence[Unit], plants: Sequence[Plant], place: dict[int, int]
) -> VarSources:
    machines: list[Unit | Plant] = [
        *units,
        *(plant for plant in plants if plant.qmin_mvar or plant.qmax_mvar),
    ]
    rows = [(m.name, m.bus, m.qmin_mvar, m.qmax_mvar) for m in machines]
    rows += [
        (b.name, b.id, b.var_min_mvar, b.var_max_mvar)
        for b in network.buses
        if b.var_min_mvar or b.var_max_mvar
    ]
    names, buses, low, high = zip(*rows, strict=True)
    positions = np.array([place[bus] for bus in buses])
    has_range = np.less(low, high)
    has_range[: len(units)] &= [not unit.holds_power_factor for unit in units]
    is_compensator = np.arange(len(rows)) >= len(machines)
    return VarSources(names, positions, np.array(low), np.array(high), is_compensator, has_range)
