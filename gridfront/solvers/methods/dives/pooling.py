"""A relaxation in which like valve-point terms are one term of their variables' sum.

It holds because |sin a| + |sin b| ≥ |sin(a + b)|. Where the sum can hardly move, the variables cannot all lie
on kinks. Branching on one term after another would take very long to show that.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront.solvers.program.builder import ProgramBuilder, Row, program_rows
from gridfront.solvers.program.program import Program
from gridfront.solvers.program.shapes import Shape

# |sin(c₀ x + c₁)|
_VALVE_TERM: Shape = ("abs", ("sin", ("+", ("*", ("c", 0), ("x", 0)), ("c", 1))))


@dataclass(frozen=True, eq=False)
class Pooled:
    """After the original variables, its program has the sum of each of the `pools`."""

    program: Program
    pools: list[Ints]

    def extend(self, x: Floats) -> Floats:
        return np.append(x, [x[pool].sum() for pool in self.pools])


def pooled(program: Program) -> Pooled:
    """Terms are alike if their kinks lie equally far apart, and they add to the same objectives."""
    terms, first, builder = program.valve_terms, program.objective_rows.start, ProgramBuilder()
    amplitudes = (program.coupling - program.smoothed.coupling)[first:][:, terms.terms].toarray()
    alike: dict[tuple[float, bytes], list[int]] = {}
    for k in np.flatnonzero(amplitudes.any(axis=0)).tolist():
        alike.setdefault((terms.period[k], (amplitudes[:, k] > 0).tobytes()), []).append(k)
    for column in zip(program.lower, program.upper, program.integer, strict=True):
        builder.add_column(*column)
    rows = program_rows(program.smoothed)
    for row, lower, upper in zip(rows[:first], program.row_lower, program.row_upper, strict=False):
        builder.add_row(row, lower, upper)
    for (period, _), members in alike.items():
        columns = terms.columns[members]
        total = builder.add_column(program.lower[columns].sum(), program.upper[columns].sum())
        builder.add_row(Row(linear={**Counter(columns.tolist()), total: -1.0}), 0.0, 0.0)
        angle = np.pi / period, -np.pi / period * terms.origin[members].sum()
        for row, amplitude in zip(rows[first:], amplitudes[:, members].min(axis=1), strict=True):
            row.add_term((_VALVE_TERM, (total,), angle), amplitude)
    for row in rows[first:]:
        builder.add_row(row)
    return Pooled(builder.build(program.objective_scales), [terms.columns[own] for own in alike.values()])
