"""A program without statuses, as the periods of its dispatch and the rest.

A *total* is an objective, or a row that has curves of the units in it, such as a limit on emission. Each is
the sum of its curves over the periods, and of what the rest adds to it. The rest has all further rows and
columns, whatever they are for.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Ints, Mask
from gridfront._roles import Role
from gridfront.solvers.one_period.horizon import Horizon
from gridfront.solvers.program.dispatch.curves import LIN, PARAMETERS, curve_values
from gridfront.solvers.program.dispatch.objectives import add_term, argument_lines
from gridfront.solvers.program.dispatch.records import Dispatch
from gridfront.solvers.program.program import Program
from gridfront.solvers.program.structure import NONE, Structure

# The periods hold the first three. The last only keep a flow from going both ways, which seldom pays.
_NOT_OF_THE_REST = Role.BALANCE, Role.RAMP, Role.ZONE, Role.ONE_WAY


@dataclass(frozen=True, eq=False)
class Separation:
    """The objectives of the `rest` are its parts of the totals, which may not pass their `limits`.

    The horizon has each of the dispatch's supplies that can move. One whose cost steepens at some level,
    as a market's does at zero, comes in two parts. `supply_of` gives the supply of each.
    """

    horizon: Horizon
    rest: Program
    limits: Floats
    dispatch: Dispatch
    supply_of: Ints

    def path(self, x: Floats) -> Floats:
        """A lower part is filled before the upper."""
        levels = self.dispatch.levels(x)
        path = np.empty(self.horizon.lower.shape)
        for part, supply in enumerate(self.supply_of.tolist()):
            path[:, part] = np.clip(
                levels[:, supply], self.horizon.lower[:, part], self.horizon.upper[:, part]
            )
            levels[:, supply] -= path[:, part]
        return path

    @cached_property
    def to_columns(self) -> sparse.csr_array:
        """The program's columns by the entries of a flat path."""
        factors = self.dispatch.factors[:, self.supply_of].ravel()
        entries = np.flatnonzero(factors)
        columns = self.dispatch.columns[:, self.supply_of].ravel()[entries]
        return sparse.csr_array(
            (1 / factors[entries], (columns, entries)), (len(self.rest.lower), len(factors))
        )

    def variables(self, path: Floats, others: Floats) -> Floats:
        to_columns = self.to_columns
        return np.where(np.diff(to_columns.indptr) > 0, to_columns @ path.ravel(), others)


def separate(program: Program, structure: Structure, dispatch: Dispatch) -> Separation:
    totals = _Totals(program, structure, dispatch)
    is_kept = ~structure.rows.are(*_NOT_OF_THE_REST) & ~totals.is_total
    kept = np.flatnonzero(is_kept)
    supplies = dispatch.supplies
    is_lossy = dispatch.losses.any(axis=0) if dispatch.losses.size else np.zeros(len(dispatch.slope), bool)
    is_fixed = dispatch.is_fixed & ~is_lossy
    curves = totals.curves
    totals.constants += curve_values(curves[:, :, is_fixed], supplies.lower[:, None, is_fixed]).sum(
        axis=(0, 2)
    )
    upper_parts = totals.upper_parts(program.linear[kept], kept, ~(dispatch.is_unit | is_lossy | is_fixed))
    supply_of = np.array([*np.flatnonzero(~is_fixed), *upper_parts], dtype=np.int64)
    lower, upper, curves = supplies.lower[:, supply_of], supplies.upper[:, supply_of], curves[:, :, supply_of]
    for part, (supply, (kink, extra_rates)) in enumerate(
        upper_parts.items(), len(supply_of) - len(upper_parts)
    ):
        lower[:, part] = 0.0
        upper[:, part] -= kink
        upper[:, list(supply_of).index(supply)] = kink
        curves[:, :, part, LIN] += extra_rates
    horizon = Horizon(
        lower,
        upper,
        supplies.rise[:, supply_of],
        supplies.fall[:, supply_of],
        supplies.zones[supply_of],
        dispatch.slope[supply_of],
        dispatch.losses[np.ix_(supply_of, supply_of)] if dispatch.losses.size else dispatch.losses,
        dispatch.demand - supplies.lower[:, is_fixed].sum(axis=1),
        curves,
    )
    return Separation(horizon, totals.rest(kept), totals.limits, dispatch, supply_of)


class _Totals:
    """What it moves into the `curves` it takes out of its own rows. Those that are left go to the rest."""

    def __init__(self, program: Program, structure: Structure, dispatch: Dispatch) -> None:
        self._program = program
        self._dispatch = dispatch
        first = program.objective_rows.start
        is_output = np.isin(np.arange(len(program.lower)), dispatch.columns[:, dispatch.is_unit])
        has_curves = (abs(program.coupling) @ (program.term_pattern @ is_output) > 0)[:first]
        self.is_total = has_curves & ~structure.rows.are(Role.BALANCE)
        capped = np.flatnonzero(self.is_total & np.isfinite(program.row_upper[:first]))
        floored = np.flatnonzero(self.is_total & np.isfinite(program.row_lower[:first]))
        rows = np.concatenate([np.arange(first, len(program.constant)), capped, floored])
        factors = np.concatenate([program.objective_scales, np.ones(len(capped)), -np.ones(len(floored))])
        unlimited = np.full(len(program.objective_scales), np.inf)
        self.limits = np.concatenate([unlimited, program.row_upper[capped], -program.row_lower[floored]])
        self.constants = program.constant[rows] * factors
        self._slopes = program.linear[rows].toarray() * factors[:, None]
        self._weights = program.coupling[rows].toarray() * factors[:, None]
        self.curves = np.zeros((structure.periods, len(rows), len(dispatch.slope), PARAMETERS))
        self._move_slopes()
        self._move_terms()

    def _move_slopes(self) -> None:
        dispatch = self._dispatch
        periods, supplies = np.nonzero(dispatch.columns != NONE)
        columns = dispatch.columns[periods, supplies]
        self.curves[periods, :, supplies, LIN] = (
            self._slopes[:, columns] / dispatch.factors[periods, supplies]
        ).T
        self._slopes[:, columns] = 0.0

    def _move_terms(self) -> None:
        dispatch = self._dispatch
        places = {
            int(column): place
            for place, column in np.ndenumerate(dispatch.columns)
            if dispatch.is_unit[place[1]]
        }
        for group in self._program.groups:
            weights = self._weights[:, group.span]
            counted = np.argwhere(weights).tolist() if group.columns.shape[1] == 1 else []
            lines = argument_lines(group) if counted else np.zeros(0)
            for total, k in counted:
                if (place := places.get(int(group.columns[k, 0]))) is None:
                    continue
                if add_term(self.curves[place[0], total, place[1]], group.shape, weights[total, k], lines[k]):
                    weights[total, k] = 0.0

    def upper_parts(
        self, matrix: sparse.csr_array, rows: Ints, may_split: Mask
    ) -> dict[int, tuple[Floats, Floats]]:
        """For each supply that has a kink: its level, and by how much each total steepens there, by period.

        A row a ≥ slope × level + offset, on a column with a lower limit, makes a kink in what a adds.
        """
        program = self._program
        dispatch = self._dispatch
        places = {
            int(column): place for place, column in np.ndenumerate(dispatch.columns) if may_split[place[1]]
        }
        floors = (program.row_lower - program.constant)[rows]
        is_pair = (np.diff(matrix.indptr) == 2) & np.isfinite(floors) & ~program.nonlinear_rows[rows]
        is_floored = np.isfinite(program.lower)
        parts: dict[int, tuple[Floats, Floats]] = {}
        for row in np.flatnonzero(is_pair).tolist():
            span = slice(matrix.indptr[row], matrix.indptr[row + 1])
            (pulling, column), (holding, above) = sorted(
                zip(matrix.data[span], matrix.indices[span], strict=True)
            )
            rates = self._slopes[:, above].clip(min=0.0)
            if not (pulling < 0 < holding and column in places and is_floored[above] and rates.any()):
                continue
            t, supply = places[column]
            lower, upper = dispatch.supplies.lower[:, supply], dispatch.supplies.upper[:, supply]
            slope = -pulling / holding / dispatch.factors[t, supply]
            kink = (program.lower[above] - floors[row] / holding) / slope
            if slope < 0 or not lower[t] <= kink < upper[t]:
                continue
            kinks, extra_rates = parts.setdefault(supply, (upper.copy(), np.zeros(self.curves.shape[:2])))
            if not extra_rates[t].any():
                kinks[t] = kink
                extra_rates[t] = rates * slope
                self.constants += rates * program.lower[above]
                self._slopes[:, above] -= rates
        return parts

    def rest(self, rows: Ints) -> Program:
        program = self._program
        unlimited = np.full(len(self.limits), np.inf)
        coupling = sparse.vstack([program.coupling[rows], sparse.csr_array(self._weights)], format="csr")
        return replace(
            program,
            constant=np.append(program.constant[rows], self.constants),
            linear=sparse.vstack([program.linear[rows], sparse.csr_array(self._slopes)], format="csr"),
            coupling=coupling if coupling.nnz else sparse.csr_array((coupling.shape[0], 0)),
            groups=program.groups if coupling.nnz else (),
            row_lower=np.append(program.row_lower[rows], -unlimited),
            row_upper=np.append(program.row_upper[rows], unlimited),
            objective_scales=np.ones(len(self.limits)),
        )
