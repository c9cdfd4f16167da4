"""A DC grid without angles: each island balances, and flows are shift factors times injections.

With its limits added only as they are violated, this is far smaller than the nodal model. Losses are a
convex quadratic form of the injections.
"""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
import pyomo.core as pyo

from gridfront._arrays import Floats
from gridfront.data.case import Case
from gridfront.models.components.demand import DemandSlope
from gridfront.models.components.line_limits import LineLimits
from gridfront.models.components.nodal import supplies_mw
from gridfront.models.dc_flows import dc_flows


def add_dc_injections(model: pyo.Block, case: Case, *, relaxed: bool, lazy: bool) -> None:
    """The relaxation lets supply exceed demand plus loss."""
    grid, base_mva, is_lossy = (
        _Injections(model, case),
        case.network.base_mva,
        case.network.kind == "dc-losses",
    )
    islands = {case.network.buses[bus].id: island for island, bus in enumerate(case.topology.reference_buses)}
    loss_mw = {
        (bus, t): grid.loss_mw(island, t - 1) if is_lossy else 0.0
        for bus, island in islands.items()
        for t in model.periods
    }
    model.loss = pyo.Expression(expr=case.horizon.period_h * sum(loss_mw.values()))
    model.loss_slopes = grid.loss_slopes

    def balance(_: Any, bus: int, t: int) -> Any:
        supply_mw, load_mw = grid.supply_and_load_mw(islands[bus], t - 1)
        return (
            load_mw / base_mva,
            (supply_mw - loss_mw[bus, t]) / base_mva,
            None if relaxed and is_lossy else load_mw / base_mva,
        )

    model.balance = pyo.Constraint(list(islands), model.periods, rule=balance)
    model.angles_rad = grid.angles_rad
    model.line_limits = LineLimits(model, case, grid.flow_pu, grid.angles_rad, holds_angles=True)
    model.demand_slopes = lambda: chain(
        grid.balance_slopes(model.balance, islands), model.line_limits.demand_slopes()
    )
    if lazy:
        model.add_violated_constraints = model.line_limits.add_violated
    else:
        model.line_limits.add_all(intact=True, after_outages=True)


class _Injections:
    """Periods count from 0."""

    def __init__(self, model: pyo.Block, case: Case) -> None:
        self._case, self._flows, network = case, dc_flows(case), case.network
        position = {bus.id: index for index, bus in enumerate(network.buses)}
        self._drawn_mw = case.bus_load_mva.real + [bus.shunt_mw for bus in network.buses]
        self._fixed_mw = self._flows.shift_mw @ self._flows.across - self._drawn_mw
        self._idle_mw = self._flows.flows_mw(self._flows.angles_rad(self._fixed_mw))
        supplies = list(supplies_mw(model, case))
        self._buses = np.array([position[bus] for bus, t, _ in supplies if t == 1])
        count = len(self._buses)
        self._supplies_mw = [
            [mw for _, _, mw in supplies[t * count : (t + 1) * count]] for t in range(case.periods)
        ]
        factors = self._flows.shift_factors[:, self._buses]
        self._factors = np.where(np.abs(factors) < 1e-11, 0.0, factors)

    def supply_and_load_mw(self, island: int, t: int) -> tuple[Any, float]:
        inside = self._case.topology.island == island
        return _dot(inside[self._buses] * 1.0, self._supplies_mw[t]), float(self._drawn_mw[t, inside].sum())

    def flow_pu(self, t: int, k: int) -> Any:
        """The term of no weight keeps it an expression where no supply moves this flow."""
        flow_mw = (
            _dot(self._factors[k], self._supplies_mw[t])
            + 0.0 * self._supplies_mw[t][0]
            + float(self._idle_mw[t, k])
        )
        return flow_mw / self._case.network.base_mva

    def loss_mw(self, island: int, t: int) -> Any:
        topology, mw = self._case.topology, self._supplies_mw[t]
        inside = topology.island[topology.from_bus] == island
        weighted = self._factors.T * self._flows.loss_per_mw * inside
        upper = np.triu(weighted @ self._factors) * (2 - np.eye(len(mw)))
        squares = sum(
            b * mw[i] * mw[j] for i, row in enumerate(upper.tolist()) for j, b in enumerate(row) if b
        )
        return (
            squares
            + _dot(2 * weighted @ self._idle_mw[t], mw)
            + float(self._flows.losses_mw(self._idle_mw[t]) @ inside)
        )

    def loss_slopes(self) -> Floats:
        """Periods by buses: the loss that one more MW of demand adds, at the variables' values."""
        flows = self._flows
        return -2 * flows.loss_per_mw * flows.flows_mw(self.angles_rad()) @ flows.shift_factors

    def balance_slopes(self, rows: pyo.Constraint, islands: dict[int, int]) -> Iterator[DemandSlope]:
        topology, loss_slopes = self._case.topology, self.loss_slopes()
        for (bus, t), row in rows.items():
            buses = np.flatnonzero(topology.island == islands[bus])
            yield DemandSlope(
                row, t - 1, buses, -(1 + loss_slopes[t - 1, buses]) / self._case.network.base_mva
            )

    def angles_rad(self) -> Floats:
        injection_mw = self._fixed_mw.copy()
        for t, supplies in enumerate(self._supplies_mw):
            np.add.at(injection_mw[t], self._buses, [pyo.value(mw) for mw in supplies])
        return self._flows.angles_rad(injection_mw)


def _dot(coefficients: Any, terms: list[Any]) -> Any:
    return sum(c * term for c, term in zip(coefficients.tolist(), terms, strict=True) if c)
