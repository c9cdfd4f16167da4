"""The size of an objective, which a penalty must not set: it may never be paid."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats
from gridfront.solvers.program.program import Program

# The steepest ordinary slope is scaled to this, so that the solvers' absolute tolerances suit any unit.
ORDINARY_SLOPE = 10.0
# A scaled slope above this would swamp the ordinary ones in a solver.
STEEP_SLOPE = 1e5
# A slope is ordinary up to so many times the middle one.
_ORDINARY_SPREAD = 1e3
# Beside the steepest slope, this share of it is only round-off.
_ROUND_OFF = 1e-16


def with_scaled_objectives(program: Program) -> Program:
    # A power of two scales without round-off.
    steepest = np.array([_steepest_ordinary(slopes) for slopes in _slope_sizes(program)])
    scales = 2.0 ** np.round(np.log2(steepest / ORDINARY_SLOPE))
    factors = np.concatenate([np.ones(program.objective_rows.start), 1 / scales])
    scaling = sparse.diags_array(factors, format="csr")
    return replace(
        program,
        constant=factors * program.constant,
        linear=scaling @ program.linear,
        coupling=scaling @ program.coupling,
        objective_scales=scales,
    )


def least_sizes(program: Program) -> Floats:
    """For each objective, a value below any that is likely to matter: a tenth of its gentlest slope.

    It stands in for a value near zero, where a relative tolerance has nothing to go by.
    """
    gentlest = np.array([slopes.min() for slopes in _slope_sizes(program)])
    return program.objective_scales * gentlest / ORDINARY_SLOPE


def _slope_sizes(program: Program) -> list[Floats]:
    """For each objective, those of the variables that it depends on."""
    rows, sizes = np.arange(len(program.constant)), []
    for row in rows[program.objective_rows]:
        weights = (rows == row).astype(float)
        sampled = np.abs([program.gradient(program.inside(share), weights) for share in (0.25, 0.75)])
        slopes = np.where(np.isfinite(sampled) & (program.lower < program.upper), sampled, 0.0).max(axis=0)
        slopes = slopes[slopes > _ROUND_OFF * slopes.max(initial=0.0)]
        sizes.append(slopes if len(slopes) else np.full(1, ORDINARY_SLOPE))
    return sizes


def _steepest_ordinary(slopes: Floats) -> float:
    """Each power of two counts once, since a penalty may stand on most of the variables."""
    powers = np.unique(np.round(np.log2(slopes)))
    middle = 2.0 ** powers[(len(powers) - 1) // 2]
    return float(slopes[slopes <= _ORDINARY_SPREAD * middle].max())
