"""The second-order cone relaxation of the AC power flow (Jabr 2006).

Products of voltages become variables of their own: |V|² at each bus, and V conj(V') for each pair
of neighbours. Angle limits add the cuts of Coffrin, Hijazi and Van Hentenryck (2017).
"""

import math
from dataclasses import dataclass
from typing import Any

import pyomo.core as pyo

from gridfront.data.record import in_period
from gridfront.data.records.grid import Branch
from gridfront.models.networks.ac.formulation.buses import AcNetwork, add_deviation
from gridfront.models.networks.ac.formulation.two_port import (
    angle_limit_can_bind,
    branch_ends,
    widest_rating_pu,
)
from gridfront.models.parts.formulation import Assembly, Terms

# The cone divides by |V|², and is convex only where that is positive.
_LEAST_PU = 1e-4


@dataclass(frozen=True)
class _Node:
    """A bus, or the point behind a tap that is a control."""

    square: Any
    low_pu: float
    high_pu: float


class SocRelaxation(AcNetwork):
    def __init__(self, assembly: Assembly, supplies_mw: Terms) -> None:
        super().__init__(assembly, supplies_mw)
        model, case = self.model, self.case
        limits = {bus.id: (max(bus.vmin_pu, _LEAST_PU), bus.vmax_pu) for bus in case.network.buses}
        buses, base_mva = {bus.id: bus for bus in case.network.buses}, case.network.base_mva
        model.square_pu = pyo.Var(
            model.buses, model.periods, bounds=lambda _, i, t: (limits[i][0] ** 2, limits[i][1] ** 2)
        )
        model.square_pu.set_values(dict.fromkeys(model.square_pu, 1.0), skip_validation=True)
        model.lifted, model.relaxation = pyo.VarList(), pyo.ConstraintList()
        nodes = {(i, t): _Node(square, *limits[i]) for (i, t), square in model.square_pu.items()}
        for parallel in _parallel_groups(case.network.branches):
            cut = any(
                angle_limit_can_bind(b, buses, widest_rating_pu(b, buses, case.network)) for b in parallel
            )
            for t in model.periods:
                _add_parallel_branches(model, self, parallel, nodes, t, base_mva, cut)
        self.close(model.square_pu)
        if "voltage_deviation" in assembly.formulation.objectives:
            add_deviation(model, case)
            for index, deviation in model.deviation_pu.items():
                # 1 - √w is convex, and √w - 1 lies above its chord from 1 to the upper limit.
                model.relaxation.add(deviation >= 1 - pyo.sqrt(nodes[index].square))
                model.relaxation.add(
                    deviation >= (nodes[index].square - 1) / (max(nodes[index].high_pu, 1) + 1)
                )


def _parallel_groups(branches: tuple[Branch, ...]) -> list[list[Branch]]:
    groups: dict[object, list[Branch]] = {}
    for branch in branches:
        ends = frozenset((branch.from_bus, branch.to_bus))
        groups.setdefault(ends if branch.tap_min is None else branch.name, []).append(branch)
    return list(groups.values())


def _add_parallel_branches(
    model: pyo.ConcreteModel,
    sums: AcNetwork,
    parallel: list[Branch],
    nodes: dict[Any, _Node],
    t: int,
    base_mva: float,
    cut: bool,
) -> None:
    first = parallel[0]
    near, far = _behind_tap(model, first, nodes[first.from_bus, t]), nodes[first.to_bus, t]
    signs = [1 if branch.from_bus == first.from_bus else -1 for branch in parallel]
    ranges = [
        sorted((s * b.angle_min_deg, s * b.angle_max_deg)) for s, b in zip(signs, parallel, strict=True)
    ]
    low_rad, high_rad = (
        math.radians(max(low for low, _ in ranges)),
        math.radians(min(high for _, high in ranges)),
    )
    real, imaginary = _add_product(model, near, far, low_rad, high_rad, cut)
    for sign, branch in zip(signs, parallel, strict=True):
        buses, squares = (branch.from_bus, branch.to_bus), (near.square, far.square)[::sign]
        for bus, end, square, turn in zip(buses, branch_ends(branch), squares, (sign, -sign), strict=True):
            flows = end.power(square, real, turn * imaginary)
            node = nodes[bus, t] if sums.case.network.ratings_limit == "current" else _Node(1.0, 1.0, 1.0)
            sums.add(bus, t, *_rated(model, *flows, in_period(branch.rating_mva, t - 1) / base_mva, node))


def _behind_tap(model: pyo.ConcreteModel, branch: Branch, bus: _Node) -> _Node:
    if branch.tap_min is None or branch.tap_max is None:
        return bus
    low_pu, high_pu = bus.low_pu / branch.tap_max, bus.high_pu / branch.tap_min
    square = _variable(model, low_pu**2, high_pu**2, 1.0)
    model.relaxation.add(branch.tap_min**2 * square <= bus.square)
    model.relaxation.add(branch.tap_max**2 * square >= bus.square)
    return _Node(square, low_pu, high_pu)


def _add_product(
    model: pyo.ConcreteModel, a: _Node, b: _Node, low_rad: float, high_rad: float, cut: bool
) -> tuple[Any, Any]:
    least, most = a.low_pu * b.low_pu, a.high_pu * b.high_pu
    if -math.pi / 2 < low_rad <= high_rad < math.pi / 2 and math.isfinite(most):
        sines = [size * math.sin(angle) for size in (least, most) for angle in (low_rad, high_rad)]
        real = _variable(model, least * math.cos(max(-low_rad, high_rad)), most, 1.0)
        imaginary = _variable(model, min(sines), max(sines), 0.0)
        if cut:
            _add_angle_cuts(model, a, b, real, imaginary, low_rad, high_rad)
    else:
        real, imaginary = _variable(model, -most, most, 1.0), _variable(model, -most, most, 0.0)
    model.relaxation.add((real**2 + imaginary**2) / a.square <= b.square)
    return real, imaginary


def _add_angle_cuts(
    model: pyo.ConcreteModel, a: _Node, b: _Node, real: Any, imaginary: Any, low_rad: float, high_rad: float
) -> None:
    model.relaxation.add(imaginary <= math.tan(high_rad) * real)
    model.relaxation.add(imaginary >= math.tan(low_rad) * real)
    middle, spread = (high_rad + low_rad) / 2, math.cos((high_rad - low_rad) / 2)
    a_sum, b_sum = a.low_pu + a.high_pu, b.low_pu + b.high_pu
    along = a_sum * b_sum * (math.cos(middle) * real + math.sin(middle) * imaginary)
    span = a.high_pu * b.high_pu - a.low_pu * b.low_pu
    for a_pu, b_pu, sign in (a.high_pu, b.high_pu, -1), (a.low_pu, b.low_pu, 1):
        squares = b_pu * b_sum * a.square + a_pu * a_sum * b.square
        model.relaxation.add(along - spread * squares >= sign * a_pu * b_pu * spread * span)


def _rated(
    model: pyo.ConcreteModel, active: Any, reactive: Any, rating_pu: float, node: _Node
) -> tuple[Any, Any]:
    """A rated flow gets variables: on a very short line the square of its expression is ill-conditioned.

    The rating is multiplied by the voltage of the node.
    """
    if math.isinf(rating_pu):
        return active, reactive
    p, q = (_variable(model, -rating_pu * node.high_pu, rating_pu * node.high_pu, 0.0) for _ in range(2))
    model.relaxation.add(p == active)
    model.relaxation.add(q == reactive)
    model.relaxation.add(p**2 + q**2 <= rating_pu**2 * node.square)
    return p, q


def _variable(model: pyo.ConcreteModel, low: float, high: float, start: float) -> Any:
    variable = model.lifted.add()
    variable.bounds = low, high
    variable.value = min(max(start, low), high)
    return variable
