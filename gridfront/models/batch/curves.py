"""Cost and emission of whole populations."""

from typing import NamedTuple

import numpy as np

from gridfront._arrays import Floats
from gridfront._jit import kernel
from gridfront.data.case import Case
from gridfront.models.batch.arrays import floats


class Curves(NamedTuple):
    """For each unit, an hourly rate const + lin P + quad P² + amp exp(rate P)."""

    const: Floats
    lin: Floats
    quad: Floats
    amp: Floats
    rate: Floats


def cost_curves(case: Case) -> Curves:
    units, none = case.units, np.zeros(len(case.units))
    return Curves(
        floats(u.cost_const_per_h for u in units),
        floats(u.cost_lin_per_mwh for u in units),
        floats(u.cost_quad_per_mw2h for u in units),
        none,
        none,
    )


def emission_curves(case: Case) -> Curves:
    units = case.units
    return Curves(
        floats(u.emission_const_per_h for u in units),
        floats(u.emission_lin_per_mwh for u in units),
        floats(u.emission_quad_per_mw2h for u in units),
        floats(u.emission_exp_amp_per_h for u in units),
        floats(u.emission_exp_rate_per_mw for u in units),
    )


@kernel
def summed_rates(unit_mw: Floats, curves: Curves) -> Floats:
    """For each individual, the sum over periods and units."""
    periods, count, individuals = unit_mw.shape
    total = np.zeros(individuals)
    for t in range(periods):
        for g in range(count):
            const, lin, quad = curves.const[g], curves.lin[g], curves.quad[g]
            for k in range(individuals):
                total[k] += const + (lin + quad * unit_mw[t, g, k]) * unit_mw[t, g, k]
            if curves.amp[g] != 0:
                for k in range(individuals):
                    total[k] += curves.amp[g] * np.exp(curves.rate[g] * unit_mw[t, g, k])
    return total
