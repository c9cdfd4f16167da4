"""A finite figure to stand for infinite capacities: far above all that the network can put them to.

The balance of each bus limits most of them. PyPSA's own linear program decides on the rest.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.errors import bad_input, some
from gridfront.data.formats.extras import quietly
from gridfront.data.formats.pypsa.components import Components, scaled
from gridfront.data.record import LARGEST

_MARGIN = 100.0
_LARGEST_STAND_IN = LARGEST / 1e3
_FLOWS = {"Generator": "p", "Link": "p0", "StorageUnit": "p state_of_charge", "Store": "p e"}


@dataclass
class _Flow:
    """One direction of one component. For each MW of it, a bus gains between the two `gains`."""

    owner: str
    most_mw: float
    gains: Mapping[str, tuple[float, float]]

    def most_at(self, bus: str, sign: int) -> float:
        """The most that it gives to the bus (1), or takes from it (-1)."""
        gain = max(sign * own for own in self.gains[bus])
        return gain * self.most_mw if gain > 0 else 0.0


class Reach:
    def __init__(self, source: str, network: Any, kinds: Mapping[str, Components]) -> None:
        self._source, self._network, self._kinds = source, network, kinds
        self._hours = network.snapshot_weightings["stores"].to_numpy(float)
        self._flows = [flow for kind, own in kinds.items() if len(own) for flow in self._flows_of(kind, own)]
        self._open = [flow for flow in self._flows if np.isinf(flow.most_mw)]
        self._bottomless = [
            f"{kind} {kinds[kind].names[k]}"
            for kind in ("StorageUnit", "Store")
            for k in np.flatnonzero(np.isinf(self._energy_range_mwh(kind)))
        ]

    @property
    def unlimited(self) -> list[str]:
        """The components whose power or energy has no limit."""
        owners = [flow.owner for flow in self._open if flow.owner.partition(" ")[0] in _FLOWS]
        return list(dict.fromkeys([*owners, *self._bottomless]))

    def stand_in(self, emission_attribute: str | None) -> float:
        if not self.unlimited:
            return np.inf
        reach = self._by_balances()
        if not _MARGIN * reach <= _LARGEST_STAND_IN:
            with quietly("linopy"):
                reach = max(map(self._by_pypsa, dict.fromkeys([None, emission_attribute])))
        if 2 * reach > _LARGEST_STAND_IN:
            problem = (
                f"an infinite capacity is used up to {reach:g}, and the limit is {_LARGEST_STAND_IN / 2:g}"
            )
            raise bad_input(self._source, some(self.unlimited), problem, "Give the network in larger units")
        return float(min(10 ** np.ceil(np.log10(_MARGIN * max(reach, 1.0))), _LARGEST_STAND_IN))

    def _flows_of(self, kind: str, own: Components) -> Iterator[_Flow]:
        low_mw, high_mw = self._power_limits_mw(kind, own)
        ports = list(_ports(kind, own))
        for k, name in enumerate(own.names):
            gains: dict[str, Any] = defaultdict(float)
            for buses, gain in ports:
                gains[buses[k]] = gains[buses[k]] + (gain[:, k] if buses[k] else 0.0)
            for sign, most_mw in (1, high_mw[k]), (-1, -low_mw[k]):
                ranges = {bus: (np.min(sign * gain), np.max(sign * gain)) for bus, gain in gains.items()}
                yield _Flow(f"{kind} {name}", max(float(most_mw), 0.0), ranges)

    def _power_limits_mw(self, kind: str, own: Components) -> tuple[Floats, Floats]:
        if kind == "Load":
            given_mw = own.series("p_set") * own.static("sign")
            return given_mw.min(axis=0), given_mw.max(axis=0)
        if kind == "Store":
            shortest_h = self._hours.min()
            most_mw = self._energy_range_mwh(kind) / shortest_h if shortest_h else np.full(len(own), np.inf)
            return -most_mw, most_mw
        if kind in _FLOWS:
            low_mw, high_mw = (
                scaled(own.nominal("p_nom"), own.series(f"p_{end}_pu")) for end in ("min", "max")
            )
            return low_mw.min(axis=0), high_mw.max(axis=0)
        most_mw = scaled(own.nominal("s_nom"), own.series("s_max_pu")).max(axis=0)
        return -most_mw, most_mw

    def _energy_range_mwh(self, kind: str) -> Floats:
        own = self._kinds[kind]
        if kind == "StorageUnit":
            return scaled(own.nominal("p_nom"), own.static("max_hours").astype(float))
        ends_mwh = (scaled(own.nominal("e_nom"), own.series(f"e_{end}_pu")) for end in ("min", "max"))
        return np.abs(own.static("e_initial")) + sum(np.abs(mwh).max(axis=0) for mwh in ends_mwh)

    def _by_balances(self) -> float:
        """A flow gives a bus no more than all others can take there, and takes no more than they can give."""
        at_bus = defaultdict(list)
        for flow in self._flows:
            for bus in flow.gains:
                at_bus[bus].append(flow)
        unsettled = self._open
        while unsettled:
            for flow in unsettled:
                for bus, (low, high) in flow.gains.items():
                    sign, least_gain = (1, low) if low > 0 else (-1, -high)
                    others = (other.most_at(bus, -sign) for other in at_bus[bus] if other.owner != flow.owner)
                    flow.most_mw = min(flow.most_mw, sum(others) / least_gain if least_gain > 0 else np.inf)
            before, unsettled = unsettled, [flow for flow in unsettled if np.isinf(flow.most_mw)]
            if len(unsettled) == len(before):
                return np.inf
        # A store unit may lose energy by running both ways at once, which no balance limits.
        if any(flow.owner.startswith("StorageUnit") for flow in self._open):
            return np.inf
        return max(self._most_mwh(), max((flow.most_mw for flow in self._open), default=0.0))

    def _most_mwh(self) -> float:
        """What a store with no limit could hold. Leaks and set points can call for more than that."""
        if any(owner.startswith("StorageUnit") for owner in self._bottomless):
            return np.inf
        stores = self._kinds["Store"]
        is_open = np.isinf(self._energy_range_mwh("Store"))
        further = "standing_loss", "marginal_cost_storage", "e_set"
        if any(np.nan_to_num(stores.series(attribute))[:, is_open].any() for attribute in further):
            return np.inf
        moved_mw = sum(flow.most_mw for flow in self._flows if flow.owner in self._bottomless)
        return float(np.abs(stores.static("e_initial")[is_open]).sum() + self._hours.sum() * moved_mw)

    def _by_pypsa(self, emission_attribute: str | None) -> float:
        """The largest flow or level at the least cost, or at the least emission."""
        network = self._solvable_copy()
        aim = _least_emission(network, emission_attribute) if emission_attribute else None
        try:
            # With presolve, HiGHS may not tell an unbounded program from an infeasible one.
            for presolve in ("on", "off"):
                _, condition = network.optimize(
                    linearized_unit_commitment=True,
                    extra_functionality=aim,
                    log_to_console=False,
                    solver_options={"presolve": presolve},
                )
                if condition in ("optimal", "infeasible", "unbounded"):
                    break
        except (ValueError, LookupError) as error:
            condition = f"faulty ({error!s:.200})"
        if condition == "infeasible":
            return 1.0
        if condition != "optimal":
            problem = f"PyPSA finds the network {condition}"
            if condition == "unbounded":
                problem = (
                    f"the network is unbounded: its {'emission' if aim else 'cost'} can fall without end"
                )
            raise bad_input(self._source, some(self.unlimited), problem, "Give these a finite capacity")
        return max(
            np.abs(network.components[kind].dynamic[flow].to_numpy(float)).max(initial=0.0)
            for kind, flows in _FLOWS.items()
            for flow in flows.split()
        )

    def _solvable_copy(self) -> Any:
        # PyPSA copies no network that holds a solver.
        model, self._network._model = self._network._model, None
        try:
            network = self._network.copy()
        finally:
            self._network._model = model
        if self._kinds["Store"].fixes_capacities:
            network.optimize.fix_optimal_capacities()
        # PyPSA builds no model without a cost.
        idle = {"bus": network.buses.index[0], "p_nom": 0.0, "marginal_cost": 1.0}
        network.add("Generator", "gridfront idle", **idle)
        return network


def _least_emission(network: Any, attribute: str) -> Callable[[Any, Any], None]:
    network.add("GlobalConstraint", "gridfront", carrier_attribute=attribute, sense="<=", constant=LARGEST)

    def aim(network: Any, _snapshots: Any) -> None:
        # PyPSA leaves the row out if no decision changes the emission.
        if (row := "GlobalConstraint-gridfront") in network.model.constraints:
            network.model.add_objective(network.model.constraints[row].lhs, overwrite=True)

    return aim


def _ports(kind: str, own: Components) -> Iterator[tuple[list[str], Floats]]:
    """The buses of each component, and what they gain for each MW of it, as snapshots by components."""
    ones = np.ones((1, len(own)))
    if "bus" in own.attributes:
        yield own.texts("bus"), ones
        return
    yield own.texts("bus0"), -ones
    yield from own.outputs().values() if kind == "Link" else [(own.texts("bus1"), ones)]
