"""How the parts of a case hang together on its grid, by position in the case's lists."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from gridfront._arrays import Floats, Ints, Mask


def islands(buses: Iterable[int], ends: Iterable[tuple[int, int]]) -> list[set[int]]:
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

    @property
    def holds_power_factor(self) -> bool:
        """Whether its output decides its reactive power."""
        return self.capability_curve is not None and all(
            low == high for _, low, high in self.capability_curve
        )


@dataclass(frozen=True, eq=False)
class VarSources:
    """The `machines` of the devices, and then the compensators at buses.

    `supplier` has the position of each machine among the suppliers.
    """

    machines: list[ReactiveSource]
    supplier: Ints
    names: tuple[str, ...]
    bus: Ints
    min_mvar: Floats
    max_mvar: Floats
    is_compensator: Mask
    has_range: Mask


@dataclass(frozen=True, eq=False)
class Topology:
    """Each island has one slack unit, and the bus of that unit is the island's angle reference."""

    from_bus: Ints
    to_bus: Ints
    unit_bus: Ints
    supply_bus: Ints
    island: Ints
    slack_units: Ints
    tap_branches: Ints
    var_sources: VarSources

    @property
    def reference_buses(self) -> Ints:
        return self.unit_bus[self.slack_units]

    @property
    def regulated_buses(self) -> Ints:
        """Where a machine can hold the voltage."""
        sources = self.var_sources
        return np.union1d(sources.bus[~sources.is_compensator & sources.has_range], self.reference_buses)

    @property
    def load_buses(self) -> Ints:
        """Those without a machine."""
        return np.setdiff1d(
            np.arange(len(self.island)), self.var_sources.bus[~self.var_sources.is_compensator]
        )
