"""Finds the blocks. Nothing is assumed of them: the program's own rows show what they are."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridfront._arrays import Floats, Ints
from gridfront.solvers.program.program import Program
from gridfront.solvers.program.subprogram import Subprogram


@dataclass(frozen=True, eq=False)
class Block:
    """Its `program` has its own rows, then its part of the balance, the supply, and then its objectives."""

    program: Program
    columns: Ints

    @property
    def supply_row(self) -> int:
        return self.program.objective_rows.start - 1


@dataclass(frozen=True, eq=False)
class Blocks:
    """The supplies add up to the `target`. `constants` are the objectives' own, which no block has."""

    parts: list[Block]
    target: float
    constants: Floats


def find_blocks(program: Program, balance: int) -> Blocks | None:
    """None unless all constraints are linear, and there are several blocks, whose variables have limits."""
    first = program.objective_rows.start
    has_limits = np.isfinite(program.lower).all() and np.isfinite(program.upper).all()
    if (
        program.nonlinear_rows[:first].any()
        or program.row_lower[balance] != program.row_upper[balance]
        or not has_limits
    ):
        return None
    own_rows = np.delete(np.arange(first), balance)
    links = sparse.vstack([program.pattern[own_rows], program.term_pattern])
    count, labels = connected_components(links.T @ links, directed=False)
    if count < 2:
        return None
    # The balance becomes the last constraint, and gives way to a free row in each block.
    order = np.concatenate([own_rows, [balance], np.arange(first, len(program.constant))])
    is_own = np.arange(len(order)) < len(own_rows)
    apart = replace(
        program,
        constant=program.constant[order] * is_own,
        linear=program.linear[order],
        coupling=program.coupling[order],
        row_lower=np.where(is_own, program.row_lower[order], -np.inf),
        row_upper=np.where(is_own, program.row_upper[order], np.inf),
    )
    parts = [Subprogram(apart, labels == label, kept_rows=~is_own) for label in range(count)]
    return Blocks(
        [Block(part.program, part.columns) for part in parts],
        float(program.row_lower[balance] - program.constant[balance]),
        program.constant[first:] * program.objective_scales,
    )
