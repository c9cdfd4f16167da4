"""What the AC model and its relaxation share: flows that are linear in products of voltages."""

import cmath
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pyomo.core as pyo

from gridfront.data.case import Case, Objective
from gridfront.data.grid import Branch, Bus
from gridfront.models.components.nodal import add_active_balance, balance_rows, no_terms, supplies_mw


@dataclass(frozen=True)
class End:
    """The current into one end of a branch is `own` times its voltage plus `mutual` times the other's."""

    own: complex
    mutual: complex

    @property
    def idle_rad(self) -> float:
        """The angle of this end over the other at which the least current enters it."""
        return -cmath.phase(-self.own * self.mutual.conjugate())

    def power(self, square: Any, real: Any, imaginary: Any) -> tuple[Any, Any]:
        """P and Q, from |V|² at this end and the two parts of V conj(V at the other end)."""
        own, mutual = self.own, self.mutual
        return (
            own.real * square + mutual.real * real + mutual.imag * imaginary,
            -own.imag * square - mutual.imag * real + mutual.real * imaginary,
        )


def branch_ends(branch: Branch) -> tuple[End, End]:
    """A tap that is a control is left out here: the model divides the from voltage by it."""
    series = 1 / complex(branch.r_pu, branch.x_pu)
    ratio = cmath.rect(branch.tap if branch.tap_min is None else 1.0, math.radians(branch.shift_deg))
    at_from = series + complex(branch.g_from_pu, branch.b_from_pu + branch.b_pu / 2)
    at_to = series + complex(branch.g_to_pu, branch.b_to_pu + branch.b_pu / 2)
    return End(at_from / abs(ratio) ** 2, -series / ratio.conjugate()), End(at_to, -series / ratio)


def angle_limit_can_bind(branch: Branch, buses: Mapping[int, Bus], rating_pu: float) -> bool:
    """False where the rating alone keeps the angle within its limits, as on most lines.

    That follows from |S| ≥ 2 √(|own| |mutual| V³ V') |sin((angle - idle) / 2)|.
    """
    end = branch_ends(branch)[0]
    near_pu, far_pu = buses[branch.from_bus].vmin_pu / (branch.tap_max or 1.0), buses[branch.to_bus].vmin_pu
    full_swing_pu = 2 * math.sqrt(abs(end.own * end.mutual) * near_pu**3 * far_pu)
    reach_rad = 2 * math.asin(rating_pu / full_swing_pu) if rating_pu < full_swing_pu else math.inf
    low_rad, high_rad = math.radians(branch.angle_min_deg), math.radians(branch.angle_max_deg)
    return low_rad > end.idle_rad - reach_rad or high_rad < end.idle_rad + reach_rad


class NodalSums:
    """Gathers what leaves each bus, then writes both balances and the loss."""

    def __init__(self, model: pyo.ConcreteModel, case: Case, squares: Mapping[tuple[int, int], Any]) -> None:
        self._model, self._case, self._squares = model, case, squares
        self._active, self._reactive = no_terms(model), no_terms(model)

    def add(self, bus: int, t: int, active_pu: Any, reactive_pu: Any) -> None:
        self._active[bus, t].append(active_pu)
        self._reactive[bus, t].append(reactive_pu)

    def close(self, objectives: Collection[Objective]) -> None:
        model, case = self._model, self._case
        base_mva, shunts_mw = case.network.base_mva, []
        for bus in (bus for bus in case.network.buses if bus.shunt_mw or bus.shunt_mvar):
            for t in model.periods:
                square = self._squares[bus.id, t]
                self.add(bus.id, t, bus.shunt_mw / base_mva * square, -bus.shunt_mvar / base_mva * square)
                shunts_mw.append(bus.shunt_mw * square)
        add_active_balance(model, case, self._active)
        self._add_reactive_balance()
        _add_capability_curves(model, case)
        if "loss" in objectives:
            # Wherever the buses balance this is the sum over the branches, and it is nearly linear.
            supply_mw = sum(mw for _, _, mw in supplies_mw(model, case))
            loss_mw = supply_mw - sum(shunts_mw) - float(case.bus_load_mva.real.sum())
            model.loss = pyo.Expression(expr=case.horizon.period_h * loss_mw)
            model.loss_slopes = partial(np.full, (case.periods, len(case.network.buses)), -1.0)

    def _add_reactive_balance(self) -> None:
        model, network, sources = self._model, self._case.network, self._case.topology.var_sources
        limits = dict(
            zip(
                sources.names,
                zip(sources.min_mvar.tolist(), sources.max_mvar.tolist(), strict=True),
                strict=True,
            )
        )
        model.var_sources = pyo.Set(initialize=sources.names)
        model.source_mvar = pyo.Var(model.var_sources, model.periods, bounds=lambda _, s, t: limits[s])
        supply_pu = no_terms(model)
        for name, position in zip(sources.names, sources.bus, strict=True):
            for t in model.periods:
                supply_pu[network.buses[position].id, t].append(model.source_mvar[name, t] / network.base_mva)
        load_pu = (self._case.bus_load_mva.imag / network.base_mva).tolist()
        model.reactive_balance = balance_rows(model, supply_pu, self._reactive, load_pu)


def _add_capability_curves(model: pyo.ConcreteModel, case: Case) -> None:
    model.capability = pyo.ConstraintList()
    for unit, t in product(case.units, model.periods):
        if unit.capability_curve:
            (first_mw, *first_mvar), (second_mw, *second_mvar) = unit.capability_curve
            share = (model.unit_mw[unit.name, t] - first_mw) / (second_mw - first_mw)
            above_low, above_high = (
                (model.source_mvar[unit.name, t] - first - share * (second - first)) / case.network.base_mva
                for first, second in zip(first_mvar, second_mvar, strict=True)
            )
            for row in [above_low == 0] if unit.holds_power_factor else [above_low >= 0, above_high <= 0]:
                model.capability.add(row)


def add_deviation(model: pyo.ConcreteModel, case: Case) -> None:
    """Variables that stand for |V - 1| at the load buses. The caller bounds them from below."""
    buses = {case.network.buses[index].id: case.network.buses[index] for index in case.topology.load_buses}
    model.deviation_pu = pyo.Var(
        list(buses),
        model.periods,
        bounds=lambda _, i, t: (0, 1 + max(buses[i].vmax_pu - 1, 1 - buses[i].vmin_pu)),
    )
    model.voltage_deviation = pyo.Expression(expr=case.horizon.period_h * sum(model.deviation_pu.values()))
