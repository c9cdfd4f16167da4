"""Bound tightening by linear programs, each of which goes on from the basis of the one before."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats
from gridfront.hybrid.methods.slack_response.enclosures.intervals import Intervals
from gridfront.solvers.backends.highs import KeptLp
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.program.matrix_problem import MatrixProblem
from gridfront.solvers.program.open_ranges import dual_bound

_ROOM = 1e-7
# A limit is left alone once some solution has come within this share of its range.
_REACHED = 0.01


@dataclass(frozen=True, eq=False)
class Limited:
    """`forms @ x` lies within the `ranges`."""

    forms: Floats
    ranges: Intervals

    @classmethod
    def between(cls, forms: Floats, lower: Floats | float, upper: Floats | float) -> "Limited":
        return cls(forms, Intervals(lower + np.zeros(len(forms)), upper + np.zeros(len(forms))))

    @classmethod
    def joined(cls, *parts: "Limited") -> "Limited":
        return cls(np.vstack([own.forms for own in parts]), Intervals.joined(*(own.ranges for own in parts)))


def tightened_box(rows: Limited, box: Intervals, count: int, deadline: Deadline) -> Intervals:
    """The first `count` variables get the ranges that the rows allow, as proven by the multipliers."""
    limits, units = rows.ranges, np.eye(len(box.lower))
    problem = MatrixProblem(
        0 * box.lower, 0.0, sparse.csr_array(rows.forms), limits.lower, limits.upper, box.lower, box.upper
    )
    lp, floors = KeptLp(problem), np.array([box.lower, -box.upper])
    near = floors + 2 * _REACHED * box.radius + 2 * _ROOM
    is_reached = np.zeros(floors.shape, dtype=bool)
    for side, column in np.ndindex(2, count):
        if is_reached[side, column] or deadline.passed:
            continue
        answer = lp.solve(cost := (1, -1)[side] * units[column])
        if answer.x is not None and answer.multipliers is not None:
            least = dual_bound(replace(problem, cost=cost), answer.multipliers) - _ROOM
            floors[side, column] = max(floors[side, column], least)
            is_reached |= np.array([answer.x, -answer.x]) <= near
    return Intervals(floors[0], -floors[1])
