"""The active components of one kind, as arrays. An attribute that nobody asks for must have its default."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.errors import Fault, some
from gridfront.data.formats.pypsa.files import FIX_CAPACITIES

# They describe, serve PyPSA's power flow, or count only in capacity expansion or with investment periods.
_WITHOUT_EFFECT = """
    name active type carrier control weight q_set length terrain_factor num_parallel build_year lifetime
    capital_cost overnight_cost discount_rate fom_cost r x g b tap_ratio tap_side tap_position model v_ang_min
    state_of_charge_initial_per_period cyclic_state_of_charge_per_period e_initial_per_period
    e_cyclic_per_period maintenance_duration maintenance_pu maintenance_events
"""
# These count only for a component that is committable.
_OF_COMMITMENT = """
    start_up_cost shut_down_cost stand_by_cost min_up_time min_down_time up_time_before down_time_before
"""

# Capacities and shares that a solver gave may miss zero: by its tolerance below, and by round-off above.
_NOISE_BELOW, _NOISE_ABOVE = -1e-6, 1e-10


def scaled(nominal: Floats, shares: Floats, unlimited: float = np.inf) -> Floats:
    """No share of an infinite capacity is nothing, and any other share is `unlimited`."""
    product = np.where(shares == 0, 0.0, nominal) * np.where(nominal == 0, np.sign(shares), shares)
    return np.where(np.isinf(product), np.copysign(unlimited, product), product)


def _without_noise(values: Floats) -> Floats:
    return np.where((values >= _NOISE_BELOW) & (values <= _NOISE_ABOVE), 0.0, values)


def plain(values: Floats | float) -> float | list[float]:
    """One number if all are the same."""
    values = np.ravel(values)
    return float(values[0]) + 0.0 if np.all(values == values[0]) else (values + 0.0).tolist()


class Components:
    def __init__(
        self, source: str, network: Any, kind: str, faults: list[Fault], *, fixes_capacities: bool = False
    ) -> None:
        self._source, self._network, self.kind, self._faults = source, network, kind, faults
        self.fixes_capacities = fixes_capacities
        self._component = network.components[kind]
        static = self._component.static
        self._static = static[static["active"]] if "active" in static else static
        self.names: list[str] = [str(name) for name in self._static.index]
        self._read = {*_WITHOUT_EFFECT.split(), *_OF_COMMITMENT.split()}

    def __len__(self) -> int:
        return len(self.names)

    @property
    def attributes(self) -> list[str]:
        return list(self._static.columns)

    def static(self, attribute: str) -> Any:
        self._read.add(attribute)
        return self._static[attribute].to_numpy()

    def texts(self, attribute: str) -> list[str]:
        return [text if isinstance(text, str) else "" for text in self.static(attribute)]

    def series(self, attribute: str) -> Floats:
        """Snapshots by components."""
        values = np.tile(self.static(attribute).astype(float), (len(self._network.snapshots), 1))
        varying = self._component.dynamic.get(attribute)
        if varying is not None and varying.size:
            places = self._static.index.get_indexer(varying.columns)
            values[:, places[places >= 0]] = varying.reindex(self._network.snapshots).to_numpy(float)[
                :, places >= 0
            ]
        return _without_noise(values) if attribute.endswith("_pu") else values

    def outputs(self) -> dict[str, tuple[list[str], Floats]]:
        """Of links, for each of bus1, bus2 and so on: the buses, which may be blank, and the efficiencies."""
        ports = [name[3:] for name in self.attributes if name[:3] == "bus" and name[3:].isdecimal()]
        return {
            f"bus{port}": (self.texts(f"bus{port}"), self.series("efficiency" + port * (port != "1")))
            for port in ports
            if port != "0"
        }

    def nominal(self, attribute: str) -> Floats:
        """The capacities. The extendable ones are fixed at their optimised values, or else refused."""
        self._read |= {f"{attribute}_{suffix}" for suffix in ("min", "max", "set", "mod")}
        given, is_extendable = self.static(attribute).astype(float), self.static(f"{attribute}_extendable")
        if self.fixes_capacities:
            given = np.where(is_extendable, self.static(f"{attribute}_opt"), given).astype(float)
        else:
            remedy = (
                f"Optimise the network in PyPSA, and then fix its capacities with --set {FIX_CAPACITIES}=true"
            )
            self.refuse(
                f"{attribute}_extendable", is_extendable, "capacity expansion is not modelled", remedy
            )
        self.refuse(attribute, ~(given >= _NOISE_BELOW), "is below zero, or no number", "Give 0 or more")
        return _without_noise(given).clip(min=0)

    def refuse(self, attribute: str, where: Any, problem: str = "is not modelled", remedy: str = "") -> None:
        """`where` is by components, or by snapshots and components."""
        if len(self) and (names := [self.names[k] for k in np.flatnonzero(np.atleast_2d(where).any(axis=0))]):
            field = f"{self.kind} {some(names)}: {attribute}"
            fault = Fault(self._source, field, problem, remedy or "Leave it at its default")
            self._faults += [fault] * (fault not in self._faults)

    def refuse_the_rest(self) -> None:
        for attribute, where in self._unread():
            self.refuse(attribute, where)
        for attribute, curves in getattr(self._component, "piecewise", {}).items():
            where = np.isin(self.names, curves.columns.get_level_values(0)) & (attribute != "capital_cost")
            self.refuse(attribute, where, "a piecewise curve is not modelled", "Give one value")

    def _unread(self) -> Iterator[tuple[str, Any]]:
        for attribute, own in self._component.defaults.iterrows():
            if (
                attribute in self._read
                or attribute not in self._static
                or not own["status"].startswith("Input")
            ):
                continue
            values = self.series(attribute) if own["varying"] else self.static(attribute)
            yield attribute, (values != own["default"]) & (values == values)
