"""By how little some rows can be missed, where they cannot all be met."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.modeling import unique_component_name

from gridfront._arrays import Floats
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.budget import Depth
from gridfront.solvers.front.subproblem import least_of
from gridfront.solvers.methods.plain import plain_minimiser
from gridfront.solvers.program.from_pyomo import CompiledModel

_GAP = 1e-3


def least_misses(
    model: pyo.Block,
    rows: Sequence[tuple[Any, Any, Any]],
    depth: Depth,
    deadline: Deadline,
    add_violated: Callable[[], list[Any]] | None = None,
) -> Floats | None:
    """For each row of a lower limit, a body and an upper limit, at the least sum found within the model.

    Each miss counts as a share of its limit. None if the model itself got no solution.
    """
    loosened = pyo.Block(concrete=True)
    model.add_component(unique_component_name(model, "loosened"), loosened)
    loosened.miss = pyo.Var(range(len(rows)), bounds=(0, None))
    loosened.rows = pyo.ConstraintList()
    for miss, (lower, body, upper) in zip(loosened.miss.values(), rows, strict=True):
        if lower is not None:
            loosened.rows.add(body + miss >= lower)
        if upper is not None:
            loosened.rows.add(body - miss <= upper)
    sizes = [max(abs(lower or 0.0), abs(upper or 0.0), 1.0) for lower, _, upper in rows]
    total = sum(miss * (max(sizes) / size) for miss, size in zip(loosened.miss.values(), sizes, strict=True))
    compiled = CompiledModel(model, [total], add_violated)
    minimiser = plain_minimiser(compiled, _GAP)
    subproblem = least_of(0, np.full(1, np.inf))
    best = minimiser.minimise(subproblem, depth, deadline)
    best = best or minimiser.minimise(subproblem, Depth.THOROUGH, deadline)
    if best is None:
        return None
    compiled.store(best.item)
    return np.array([miss.value for miss in loosened.miss.values()])
