"""The L-index of Kessel and Glavitsch (1986): the largest |u| = |1 - V0 / V| of any load bus.

V0 is the voltage at no load, so Σ Y V0 = 0 at each load bus, and u = 0 where the voltage is held. Times the
bus's own V and conjugated, that is Σ S conj(1 - u) = 0 over the parts S of the power that leaves it.
"""

from typing import Any

import numpy as np
import pyomo.core as pyo

from gridfront.data.records.schedule import Quantities
from gridfront.models.networks.ac.no_load import no_load_drops
from gridfront.models.parts.formulation import Assembly

# An index of 1 is the collapse of the voltage. The model has no state beyond it.
_COLLAPSE = 1.0
# Under the square root, so that it has a slope where u is zero.
_LEAST = 1e-9

# For each bus and period: the bus whose voltage drives a part of its power, and that part's P and Q.
Parts = dict[tuple[int, int], list[tuple[int, Any, Any]]]


def add_l_index(assembly: Assembly, parts: Parts | None) -> None:
    """Without the parts it is only known not to be negative, as a convex relaxation has it."""
    model, case = assembly.block, assembly.case
    held = set(case.topology.regulated_buses.tolist())
    loads = [bus.id for k, bus in enumerate(case.network.buses) if k not in held]
    model.drop_real, model.drop_imaginary = (
        pyo.Var(loads, model.periods, bounds=(-_COLLAPSE, _COLLAPSE), initialize=0.0) for _ in range(2)
    )
    model.least_drop = pyo.Var(bounds=(_LEAST, _LEAST), initialize=_LEAST)
    model.largest_drop = pyo.Var(bounds=(0, 2 * _COLLAPSE), initialize=0.0)
    model.l_index, model.no_load = pyo.Expression(expr=model.largest_drop), pyo.ConstraintList()
    sizes = [0.0]
    for (bus, t), real in model.drop_real.items():
        sizes.append(pyo.sqrt(real**2 + model.drop_imaginary[bus, t] ** 2 + model.least_drop**2))
        model.no_load.add(sizes[-1] <= model.largest_drop)
        for row in () if parts is None else _no_load_rows(model, parts[bus, t], t):
            model.no_load.add(row == 0)
    assembly.derive(model.largest_drop, sizes)


def _no_load_rows(model: pyo.Block, parts: list[tuple[int, Any, Any]], t: int) -> list[Any]:
    active, reactive = sum(p for _, p, _ in parts), sum(q for _, _, q in parts)
    for other, p, q in parts:
        if (other, t) in model.drop_real:
            real, imaginary = model.drop_real[other, t], model.drop_imaginary[other, t]
            active, reactive = active - p * real - q * imaginary, reactive - q * real + p * imaginary
    return [active, reactive]


def write_drops(assembly: Assembly, state: Quantities) -> None:
    model, case = assembly.block, assembly.case
    voltage = state["vm_pu"] * np.exp(1j * np.radians(state["va_deg"]))
    drops = no_load_drops(case, voltage, state["tap"])
    for (bus, t), real in model.drop_real.items():
        drop = complex(drops[t - 1, case.network.positions[str(bus)]])
        real.set_value(drop.real, skip_validation=True)
        model.drop_imaginary[bus, t].set_value(drop.imag, skip_validation=True)
