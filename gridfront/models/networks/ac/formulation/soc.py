"""The second-order cone relaxation of the AC power flow (Jabr 2006).

Products of voltages become variables of their own: |V|² at each bus, and V conj(V') for each pair
of neighbours. Angle limits add the cuts of Coffrin, Hijazi and Van Hentenryck (2017).
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import pyomo.core as pyo

from gridfront.data.record import in_period
from gridfront.data.records.grid import Branch
from gridfront.models.networks.ac.formulation.buses import AcNetwork, add_deviation
from gridfront.models.networks.ac.two_port import (
    End,
    angle_limit_can_bind,
    branch_ends,
    widest_rating_pu,
)
from gridfront.models.parts.formulation import Assembly, Terms

# The cone divides by |V|², and is convex only where that is positive.
_LEAST_PU = 1e-4


@dataclass(frozen=True)
class Node:
    """A bus, or the point behind a tap that is a control."""

    square: Any
    low_pu: float
    high_pu: float


@dataclass(frozen=True)
class Product:
    """The two parts of V conj(V'), for the voltages at two nodes."""

    near: Node
    far: Node
    real: Any
    imaginary: Any

    @property
    def turned(self) -> "Product":
        return replace(self, near=self.far, far=self.near, imaginary=-self.imaginary)


class SocRelaxation(AcNetwork):
    def __init__(self, assembly: Assembly, supplies_mw: Terms) -> None:
        super().__init__(assembly, supplies_mw)
        model, case = self.model, self.case
        limits = {bus.id: (max(bus.vmin_pu, _LEAST_PU), bus.vmax_pu) for bus in case.network.buses}
        buses = {bus.id: bus for bus in case.network.buses}
        model.square_pu = pyo.Var(
            model.buses, model.periods, bounds=lambda _, i, t: (limits[i][0] ** 2, limits[i][1] ** 2)
        )
        model.square_pu.set_values(dict.fromkeys(model.square_pu, 1.0), skip_validation=True)
        model.lifted, model.relaxation = pyo.VarList(), pyo.ConstraintList()
        self._nodes = {(i, t): Node(square, *limits[i]) for (i, t), square in model.square_pu.items()}
        # For each branch and period, from its from end.
        self.across: dict[tuple[str, int], Product] = {}
        for parallel in _parallel_groups(case.network.branches):
            cut = any(
                angle_limit_can_bind(b, buses, widest_rating_pu(b, buses, case.network)) for b in parallel
            )
            for t in model.periods:
                self._add_parallel_branches(parallel, t, cut)
        self.close(model.square_pu)
        if "voltage_deviation" in assembly.formulation.objectives:
            add_deviation(model, case)
            for index, deviation in model.deviation_pu.items():
                self._bound_deviation(deviation, self._nodes[index])

    def _bound_deviation(self, deviation: Any, bus: Node) -> None:
        """1 - √w is convex, and √w - 1 lies above its chord from 1 to the upper limit."""
        self.model.relaxation.add(deviation >= 1 - pyo.sqrt(bus.square))
        self.model.relaxation.add(deviation >= (bus.square - 1) / (max(bus.high_pu, 1) + 1))

    def _add_parallel_branches(self, parallel: list[Branch], t: int, cut: bool) -> None:
        first, network = parallel[0], self.case.network
        near, far = self._behind_tap(first, self._nodes[first.from_bus, t], t), self._nodes[first.to_bus, t]
        signs = [1 if branch.from_bus == first.from_bus else -1 for branch in parallel]
        ranges = [
            sorted((s * b.angle_min_deg, s * b.angle_max_deg)) for s, b in zip(signs, parallel, strict=True)
        ]
        low_rad, high_rad = (
            math.radians(max(low for low, _ in ranges)),
            math.radians(min(high for _, high in ranges)),
        )
        product = self._add_product(near, far, low_rad, high_rad, cut)
        for sign, branch in zip(signs, parallel, strict=True):
            buses, products = (branch.from_bus, branch.to_bus), (product, product.turned)[::sign]
            self.across[branch.name, t] = products[0]
            rating_pu = in_period(branch.rating_mva, t - 1) / network.base_mva
            for bus, end, own in zip(buses, branch_ends(branch), products, strict=True):
                node = self._nodes[bus, t] if network.ratings_limit == "current" else Node(1.0, 1.0, 1.0)
                self.add(bus, t, *self._flows(end, own, rating_pu, node))
                self.add_parts((bus, sum(buses) - bus), t, end, own.near.square, (own.real, own.imaginary))

    def _behind_tap(self, branch: Branch, bus: Node, t: int) -> Node:
        if branch.tap_min is None or branch.tap_max is None:
            return bus
        low_pu, high_pu = bus.low_pu / branch.tap_max, bus.high_pu / branch.tap_min
        square = self._variable(low_pu**2, high_pu**2, 1.0)
        self.model.relaxation.add(branch.tap_min**2 * square <= bus.square)
        self.model.relaxation.add(branch.tap_max**2 * square >= bus.square)
        return Node(square, low_pu, high_pu)

    def _add_product(self, a: Node, b: Node, low_rad: float, high_rad: float, cut: bool) -> Product:
        least, most = a.low_pu * b.low_pu, a.high_pu * b.high_pu
        if -math.pi / 2 < low_rad <= high_rad < math.pi / 2 and math.isfinite(most):
            sines = [size * math.sin(angle) for size in (least, most) for angle in (low_rad, high_rad)]
            real = self._variable(least * math.cos(max(-low_rad, high_rad)), most, 1.0)
            product = Product(a, b, real, self._variable(min(sines), max(sines), 0.0))
            if cut:
                _add_angle_cuts(self.model, product, low_rad, high_rad)
        else:
            product = Product(a, b, self._variable(-most, most, 1.0), self._variable(-most, most, 0.0))
        self._join(product)
        return product

    def _join(self, product: Product) -> None:
        self.model.relaxation.add(
            (product.real**2 + product.imaginary**2) / product.near.square <= product.far.square
        )

    def _flows(self, end: End, product: Product, rating_pu: float, node: Node) -> tuple[Any, Any]:
        """The power that enters an end. Its rating is multiplied by the voltage of the node.

        A rated flow gets variables: on a very short line the square of its expression is ill-conditioned.
        """
        flows = end.power(product.near.square, product.real, product.imaginary)
        return (
            flows if math.isinf(rating_pu) else self._rated(*flows, rating_pu, node, rating_pu * node.high_pu)
        )

    def _rated(
        self, active: Any, reactive: Any, rating_pu: float, node: Node, most_pu: float
    ) -> tuple[Any, Any]:
        p, q = (self._variable(-most_pu, most_pu, 0.0) for _ in range(2))
        self.model.relaxation.add(p == active)
        self.model.relaxation.add(q == reactive)
        if math.isfinite(rating_pu):
            self.model.relaxation.add(p**2 + q**2 <= rating_pu**2 * node.square)
        return p, q

    def _variable(self, low: float, high: float, start: float) -> Any:
        variable = self.model.lifted.add()
        variable.bounds = low, high
        variable.value = min(max(start, low), high)
        return variable


def _parallel_groups(branches: tuple[Branch, ...]) -> list[list[Branch]]:
    groups: dict[object, list[Branch]] = {}
    for branch in branches:
        ends = frozenset((branch.from_bus, branch.to_bus))
        groups.setdefault(ends if branch.tap_min is None else branch.name, []).append(branch)
    return list(groups.values())


def _add_angle_cuts(model: pyo.ConcreteModel, product: Product, low_rad: float, high_rad: float) -> None:
    a, b, real, imaginary = product.near, product.far, product.real, product.imaginary
    model.relaxation.add(imaginary <= math.tan(high_rad) * real)
    model.relaxation.add(imaginary >= math.tan(low_rad) * real)
    middle, spread = (high_rad + low_rad) / 2, math.cos((high_rad - low_rad) / 2)
    a_sum, b_sum = a.low_pu + a.high_pu, b.low_pu + b.high_pu
    along = a_sum * b_sum * (math.cos(middle) * real + math.sin(middle) * imaginary)
    span = a.high_pu * b.high_pu - a.low_pu * b.low_pu
    for a_pu, b_pu, sign in (a.high_pu, b.high_pu, -1), (a.low_pu, b.low_pu, 1):
        squares = b_pu * b_sum * a.square + a_pu * a_sum * b.square
        model.relaxation.add(along - spread * squares >= sign * a_pu * b_pu * spread * span)
