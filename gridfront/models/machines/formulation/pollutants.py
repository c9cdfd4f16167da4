"""The named pollutants of machines, in Pyomo or in arrays."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from gridfront.models.machines.record import Machines
from gridfront.models.parts.linear import Expressions, Products


def pollutant_products(
    machines: Machines[Any], name: str, mw: Expressions, on: Expressions, starts: Expressions
) -> Products:
    """Only a model in Pyomo can take a curved one."""
    hours, repeats, products = machines.hours(name), machines.case.repeats(name)[:, None], Products()
    for const, lin, quad, amp, rate, per_start in machines.pollutant_curves(name):
        products += [(hours * const, on), (hours * lin, mw), (repeats * per_start, starts)]
        if quad.any():
            products.append((hours * quad, mw**2))
        if amp.any():
            # While it is off, its level is zero and this is too.
            products.append((hours * amp, np.frompyfunc(pyo.exp, 1, 1)(rate * mw) + on - 1))
    return products


def linear_pollutants(machines: Machines[Any], mw: Expressions) -> dict[str, Products]:
    """Those that are not curved, of machines that have no statuses."""
    on, names = 1.0 * machines.available, machines.further_objectives
    return {
        name: pollutant_products(machines, name, mw, on, 0 * on)
        for name in names
        if not machines.is_curved(name)
    }
