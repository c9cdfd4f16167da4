"""The part of a program that some of its variables touch, for solves in which all others are held."""

from dataclasses import replace

import numpy as np

from gridfront._arrays import Floats, Mask
from gridfront.solvers.program.continuous_problem import ContinuousProblem, ProximalTerm
from gridfront.solvers.program.program import Program
from gridfront.solvers.program.terms import TermGroup


class Subprogram:
    """`program` has the rows and the terms that hold a free variable, and only the `columns` that those need.

    What is left out adds a constant to each row.
    """

    def __init__(self, whole: Program, free: Mask, kept_rows: Mask | bool = False) -> None:
        self._whole, self._rows, kept = whole, (whole.pattern @ free > 0) | kept_rows, free.copy()
        self._rows[whole.objective_rows] = True
        touched = [free[group.columns].any(axis=1) for group in whole.groups]
        for group, own in zip(whole.groups, touched, strict=True):
            kept[group.columns[own]] = True
        self.columns, places = np.flatnonzero(kept), kept.cumsum() - 1
        firsts = np.cumsum([0, *(own.sum() for own in touched)]).tolist()
        self.program = replace(
            whole,
            lower=whole.lower[kept],
            upper=whole.upper[kept],
            integer=whole.integer[kept],
            constant=whole.constant[self._rows],
            linear=whole.linear[self._rows][:, self.columns],
            coupling=whole.coupling[self._rows][:, np.concatenate([np.zeros(0, dtype=bool), *touched])],
            groups=tuple(
                TermGroup(group.shape, places[group.columns[own]], group.constants[own], first)
                for group, own, first in zip(whole.groups, touched, firsts, strict=False)
                if own.any()
            ),
            row_lower=whole.row_lower[self._rows],
            row_upper=whole.row_upper[self._rows],
        )

    def narrowed(self, problem: ContinuousProblem, x: Floats) -> ContinuousProblem:
        """A problem of the whole program, in which the other variables are held at x."""
        rows, columns, pull = self._rows, self.columns, problem.proximal
        left_out = self._whole.rows(x)[rows] - self.program.rows(x[columns])
        return ContinuousProblem(
            problem.row_weights[rows],
            problem.lower[columns],
            problem.upper[columns],
            problem.row_lower[rows] - left_out,
            problem.row_upper[rows] - left_out,
            problem.active[rows],
            pull and ProximalTerm(pull.point[columns], pull.stiffness[columns]),
            problem.stays_near,
        )
