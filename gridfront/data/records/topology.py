"""How the parts of a case hang together on its grid, by position in the case's lists."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from gridfront._arrays import Floats, Ints, Mask

_Bus = TypeVar("_Bus")


def islands(buses: Iterable[_Bus], ends: Iterable[tuple[_Bus, _Bus]]) -> list[set[_Bus]]:
    import networkx  # Slow to import, and needed only with a grid.

    graph = networkx.Graph()
    graph.add_nodes_from(buses)
    graph.add_edges_from(ends)
    return list(networkx.connected_components(graph))


def bridges(ends: Sequence[tuple[int, int]]) -> Mask:
    """For each branch, whether its loss would split its island."""
    import networkx

    found = set(map(frozenset, networkx.bridges(networkx.MultiGraph(ends))))
    return np.array([frozenset(pair) in found for pair in ends], dtype=bool)


# MW, the least MVAr and the most MVAr, at two outputs.
CapabilityCurve = tuple[tuple[float, float, float], tuple[float, float, float]]


@dataclass(frozen=True)
class ReactiveSource:
    """A member that can choose its reactive power. `cost_terms` price that, by rising power of MVAr."""

    name: str
    min_mvar: float
    max_mvar: float
    capability_curve: CapabilityCurve | None = None
    cost_terms: tuple[float, ...] = ()
    is_machine: bool = True
    # The periods, from 0, in which it is out.
    outages: tuple[int, ...] = ()

    @property
    def holds_power_factor(self) -> bool:
        """Whether its output decides its reactive power."""
        return self.capability_curve is not None and all(
            low == high for _, low, high in self.capability_curve
        )


@dataclass(frozen=True, eq=False)
class VarSources:
    """The `machines` of the devices, and then the compensators at buses.

    `supplier` has the position of each machine among the suppliers. The first machines are `switched_by`
    the statuses of these units. A source gives no reactive power while it is off, or not `available`,
    which is periods by sources.
    """

    machines: list[ReactiveSource]
    supplier: Ints
    names: tuple[str, ...]
    bus: Ints
    min_mvar: Floats
    max_mvar: Floats
    is_compensator: Mask
    has_range: Mask
    switched_by: Ints
    available: Mask

    @property
    def always_run(self) -> bool:
        return not len(self.switched_by) and bool(self.available.all())

    def running(self, on: Mask | Floats | None = None, repeats: int = 1) -> Mask:
        """Rows by sources, from rows by units. Each period has so many rows, one after the other."""
        running = np.repeat(self.available, repeats, axis=0)
        if on is not None:
            running[:, : len(self.switched_by)] = on[:, self.switched_by] > 0.5
        return running


@dataclass(frozen=True, eq=False)
class Topology:
    """An island that has units has one slack unit, whose bus is the island's angle reference.

    `unit_bus` is -1 for a unit that is not on the grid.
    """

    from_bus: Ints
    to_bus: Ints
    unit_bus: Ints
    supply_bus: Ints
    island: Ints
    slack_units: Ints
    reference_buses: Ints
    tap_branches: Ints
    var_sources: VarSources

    @property
    def slack_islands(self) -> Ints:
        """That of each slack unit. Other equipment, such as a DC line, may feed an island alone."""
        return self.island[self.unit_bus[self.slack_units]]

    @property
    def regulated_buses(self) -> Ints:
        """Where a machine can hold the voltage."""
        sources = self.var_sources
        return np.union1d(sources.bus[~sources.is_compensator & sources.has_range], self.reference_buses)

    def holds_voltage(self, running: Mask) -> Mask:
        """Rows by buses, from rows by sources. An island where no machine could has its reference."""
        sources, holds = self.var_sources, np.zeros((len(running), len(self.island)), dtype=bool)
        if sources.always_run:
            holds[:, self.regulated_buses] = True
            return holds
        rows, holders = np.nonzero(running & ~sources.is_compensator & sources.has_range)
        holds[rows, sources.bus[holders]] = True
        for island, reference in enumerate(self.reference_buses):
            holds[:, reference] |= ~holds[:, self.island == island].any(axis=1)
        return holds

    @property
    def load_buses(self) -> Ints:
        """Those without a machine."""
        machines = np.flatnonzero([source.is_machine for source in self.var_sources.machines])
        return np.setdiff1d(np.arange(len(self.island)), self.var_sources.bus[machines])
