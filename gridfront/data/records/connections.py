"""Places a case's devices on its grid, and refuses what does not fit."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gridfront._arrays import Ints
from gridfront.data.errors import some
from gridfront.data.record import Conflict, KeyPath
from gridfront.data.records.device import BalancingDevice, Device
from gridfront.data.records.network import Network
from gridfront.data.records.topology import Topology, VarSources, islands

_BUS_PREFERENCE = {"reference": 0, "pv": 1, "pq": 2}


def connect(
    network: Network, devices: Sequence[Device[Any]], units: BalancingDevice[Any], slack_unit: str | None
) -> Topology:
    place = {bus.id: index for index, bus in enumerate(network.buses)}
    from_bus = _positions(place, ("network", "branches"), "from_bus", [b.from_bus for b in network.branches])
    to_bus = _positions(place, ("network", "branches"), "to_bus", [b.to_bus for b in network.branches])
    devices = [device for device in devices if device.supply]
    buses = [_positions(place, d.path, "bus", [member.bus for member in d.members]) for d in devices]
    unit_bus, supply_bus = buses[0], np.concatenate(buses)
    island = np.zeros(len(place), dtype=np.int64)
    for label, members in enumerate(
        islands(range(len(place)), zip(from_bus.tolist(), to_bus.tolist(), strict=True))
    ):
        island[list(members)] = label
    slack_units = _slack_units(network, units, unit_bus, island, slack_unit)
    taps = np.flatnonzero(
        [branch.tap_min is not None and network.kind == "ac" for branch in network.branches]
    )
    sources = _var_sources(network, devices, supply_bus)
    return Topology(from_bus, to_bus, unit_bus, supply_bus, island, slack_units, taps, sources)


def _positions(place: dict[int, int], path: KeyPath, field: str, buses: Sequence[int | None]) -> Ints:
    for index, bus in enumerate(buses):
        if bus not in place:
            problem = "is missing" if bus is None else f"there is no bus {bus} in service"
            raise Conflict((*path, index, field), problem, "Give the number of a bus of the network")
    return np.array([place[bus] for bus in buses if bus is not None], dtype=np.int64)


def _slack_units(
    network: Network, units: BalancingDevice[Any], unit_bus: Ints, island: Ints, named: str | None
) -> Ints:
    def preference(g: int) -> tuple[bool, int, float]:
        return (
            units.names[g] != named,
            _BUS_PREFERENCE[network.buses[unit_bus[g]].kind],
            units.min_mw[g] - units.max_mw[g],
        )

    slack_units = np.full(island.max() + 1, -1)
    for g in sorted(range(len(unit_bus)), key=preference)[::-1]:
        slack_units[island[unit_bus[g]]] = g
    if slack_units.min() < 0:
        stranded = np.flatnonzero(slack_units[island] < 0)
        raise Conflict(
            ("network", "buses"),
            f"no unit is connected to the island of buses {some([network.buses[i].id for i in stranded])}",
            "Connect them, give them a unit, or remove them",
        )
    return slack_units


def _var_sources(network: Network, devices: Sequence[Device[Any]], supply_bus: Ints) -> VarSources:
    place = {name: k for k, name in enumerate(name for device in devices for name in device.names)}
    machines = [source for device in devices for source in device.reactive_sources]
    supplier = np.array([place[machine.name] for machine in machines], dtype=np.int64)
    rows = [
        (m.name, bus, m.min_mvar, m.max_mvar) for m, bus in zip(machines, supply_bus[supplier], strict=True)
    ]
    rows += [
        (bus.name, k, bus.var_min_mvar, bus.var_max_mvar)
        for k, bus in enumerate(network.buses)
        if bus.var_min_mvar or bus.var_max_mvar
    ]
    names, buses, low, high = zip(*rows, strict=True)
    has_range = np.less(low, high)
    has_range[: len(machines)] &= [not machine.holds_power_factor for machine in machines]
    is_compensator = np.arange(len(rows)) >= len(machines)
    limits = np.array(low), np.array(high)
    return VarSources(machines, supplier, names, np.array(buses), *limits, is_compensator, has_range)
