"""The variables behind a point."""

from dataclasses import dataclass

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.front.subproblem import Subproblem
from gridfront.solvers.program.continuous_problem import Solution
from gridfront.solvers.program.program import Program


@dataclass(frozen=True, eq=False)
class Source:
    """Values of the variables and, if they minimise the first objective, the solver's multipliers for it."""

    x: Floats
    multipliers: Floats | None = None


def source_of(program: Program, subproblem: Subproblem, solution: Solution | None) -> Source | None:
    if solution is None or not np.all(np.isfinite(solution.x)):
        return None
    if not solution.converged or subproblem.objective != 0:
        return Source(solution.x)
    weights = subproblem.weights * program.objective_scales
    multipliers = solution.multipliers * weights.sum()
    multipliers[program.objective_rows] += weights
    return Source(solution.x, multipliers / weights[0])
