"""Reads the balance, and from there the supplies."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Ints
from gridfront._roles import Role
from gridfront.solvers.program.dispatch.curves import LIN, PARAMETERS
from gridfront.solvers.program.dispatch.inequalities import MemberRows
from gridfront.solvers.program.dispatch.objectives import Objectives, lowest_curves
from gridfront.solvers.program.dispatch.records import UNKNOWN, Dispatch, Units
from gridfront.solvers.program.dispatch.unit import UnitRows
from gridfront.solvers.program.program import Program
from gridfront.solvers.program.shapes import BILINEAR, SQUARE
from gridfront.solvers.program.structure import NONE, Structure

_READ = {
    Role.BALANCE,
    Role.OUTPUT_SUM,
    Role.CEILING,
    Role.RAMP,
    Role.ZONE,
    Role.TRANSITION,
    Role.MIN_UP,
    Role.MIN_DOWN,
    Role.MATCHING,
}
# Of the size of its terms: what is left of a sum that should be zero.
_CANCELLED = 1e-13


class UnreadableError(Exception):
    """Its message says why the program is no dispatch on one bus."""


@dataclass(frozen=True, eq=False)
class _Balances:
    """One for each period, as `linear @ x + coupling @ terms = demand`."""

    linear: sparse.csr_array
    coupling: sparse.csr_array
    demand: Floats


def read_dispatch(program: Program, structure: Structure) -> Dispatch:
    balances = _balances(program, structure)
    columns = _supply_columns(program, structure, balances)
    first = columns.max(axis=0)
    roles = structure.columns.role[first]
    members = structure.columns.member[first]
    losses = _losses(program, balances, columns)
    slope, factors = _slopes(balances, columns, (roles == Role.OUTPUT) | losses.any(axis=0))
    units = {
        supply: UnitRows(MemberRows(program, structure, members[supply]))
        for supply in np.flatnonzero(roles == Role.OUTPUT).tolist()
    }
    objectives = Objectives(program, columns, factors, units)
    supplies = _supplies(_ranges(program, columns, factors), units, objectives.change_costs)
    is_free = supplies.may_run & (supplies.may_rest | (supplies.lower < supplies.upper))
    floors = np.where(supplies.may_rest, np.minimum(supplies.lower, 0), supplies.lower)
    curves, left, is_steady = lowest_curves(objectives.curves, is_free, supplies.may_run & ~is_free, floors)
    # A cost that is not read belongs to a unit if it is on a column of one, or shares a row with such.
    of_units = np.isin(structure.owners, members[list(units)])
    return Dispatch(
        supplies._replace(curves=curves),
        columns,
        factors,
        roles,
        members,
        objectives.curves[..., LIN],
        slope,
        losses if losses.any() else np.zeros((0, 0)),
        balances.demand,
        objectives.constants + left,
        frozenset(map(Role, set(structure.row_roles.tolist()) - _READ)),
        has_true_unit_curves=bool(
            is_steady[list(units)].all() and not (objectives.is_unread & of_units).any()
        ),
    )


def _balances(program: Program, structure: Structure) -> _Balances:
    """That of a lossless grid is the sum over its buses, in which the flows cancel."""
    if structure.has_rows(Role.REACTIVE_BALANCE):
        raise UnreadableError("the case has an AC grid")
    if structure.has_scenarios:
        raise UnreadableError("the case has scenarios")
    rows = np.flatnonzero(structure.rows.are(Role.BALANCE, Role.GRID_BALANCE))
    periods = structure.rows.period[rows]
    is_equation = program.row_lower[rows] == program.row_upper[rows]
    if set(periods.tolist()) != set(range(structure.periods)) or not is_equation.all():
        raise UnreadableError("the balance is not an equation in each period")
    weight = 1.0
    if structure.has_rows(Role.GRID_BALANCE):
        if program.nonlinear_rows[rows].any():
            raise UnreadableError("the grid has losses")
        weight /= program.linear[rows][:, structure.columns.are(Role.OUTPUT)].data.max(initial=0.0) or 1.0
    shape = structure.periods, len(program.constant)
    sums = sparse.csr_array((np.full(len(rows), weight), (periods, rows)), shape)
    linear = sums @ program.linear
    linear = linear * (abs(linear) > _CANCELLED * (sums @ abs(program.linear)))
    demand = sums[:, rows] @ (program.row_lower - program.constant)[rows]
    return _Balances(sparse.csr_array(linear), sums @ program.coupling, demand)


def _supply_columns(program: Program, structure: Structure, balances: _Balances) -> Ints:
    """Periods by supplies. The units come first."""
    periods, entries = (abs(balances.linear) + abs(balances.coupling) @ program.term_pattern).nonzero()
    tags = structure.columns
    if np.any(tags.period[entries] != periods) or program.integer[entries].any():
        raise UnreadableError("the balance has a column that is no supply")
    is_other = tags.role[entries] != Role.OUTPUT
    _, supplies = np.unique([is_other, structure.series[entries]], axis=1, return_inverse=True)
    columns = np.full((len(balances.demand), supplies.max() + 1), NONE)
    columns[periods, supplies.ravel()] = entries
    if np.count_nonzero(~is_other) != np.count_nonzero(tags.are(Role.OUTPUT)):
        raise UnreadableError("a unit is not on the electric network")
    return columns


def _losses(program: Program, balances: _Balances, columns: Ints) -> Floats:
    """Supplies by supplies, and symmetric."""
    count = columns.shape[1]
    weights = balances.coupling
    if not weights.nnz:
        return np.zeros((count, count))
    supply_of = np.full(len(program.lower) + 1, NONE)
    supply_of[columns] = np.arange(count)
    each = np.zeros((len(balances.demand), count, count))
    for group in program.groups:
        entries = sparse.coo_array(weights[:, group.span])
        if entries.nnz and group.shape not in (SQUARE, BILINEAR):
            raise UnreadableError("the losses are not quadratic")
        first, second = supply_of[group.columns[entries.col][:, [0, -1]]].T
        np.add.at(each, (entries.row, first, second), -entries.data / 2)
    if np.ptp(each, axis=0).any():
        raise UnreadableError("the losses differ from period to period")
    return each[0] + each[0].T


def _slopes(balances: _Balances, columns: Ints, is_curved: Ints) -> tuple[Floats, Floats]:
    """A straight supply has what it gives the balance for its level. A curved one has its column."""
    periods = np.broadcast_to(np.arange(len(columns))[:, None], columns.shape)
    entries = balances.linear[periods.ravel(), columns.ravel()].reshape(columns.shape) * (columns != NONE)
    slope = np.where(is_curved, entries[0], 1.0)
    if np.any(slope <= 0) or np.ptp(entries, axis=0)[is_curved].any():
        raise UnreadableError("a unit does not feed the balance alike in each period")
    return slope, entries / slope


def _ranges(program: Program, columns: Ints, factors: Floats) -> Floats:
    """The lowest levels and the highest."""
    ends = np.where(columns == NONE, 0.0, np.array(program.implied_limits)[:, columns]) * factors
    if not np.isfinite(ends).all():
        raise UnreadableError("a supply has no limit")
    return np.sort(ends, axis=0) + 0.0


def _supplies(ranges: Floats, units: dict[int, UnitRows], change_costs: Floats) -> Units:
    """Without their curves."""
    lower, upper = ranges
    count = lower.shape[1]
    zones = {supply: unit.zones for supply, unit in units.items()}
    supplies = Units(
        lower,
        upper,
        rise=np.full(lower.shape, np.inf),
        fall=np.full(lower.shape, np.inf),
        zones=np.zeros((count, max(map(len, zones.values()), default=0), 2)),
        curves=np.zeros((0, count, PARAMETERS)),
        may_run=np.ones(lower.shape, dtype=bool),
        may_rest=np.zeros(lower.shape, dtype=bool),
        min_up=np.ones(count, np.int64),
        min_down=np.ones(count, np.int64),
        was_on=np.full(count, UNKNOWN),
        first_upper=upper.max(axis=0),
        last_upper=upper.max(axis=0),
        change_costs=change_costs,
    )
    for k, unit in units.items():
        # A unit without a limit of its own keeps that which the balance implies.
        supplies.lower[:, k], supplies.upper[:, k] = np.where(
            np.isinf(unit.limits), ranges[..., k], unit.limits
        )
        supplies.rise[:, k], supplies.fall[:, k] = unit.ramps
        supplies.zones[k, : len(zones[k])] = np.reshape(zones[k], (-1, 2))
        for name in "may_run", "may_rest", "min_up", "min_down", "was_on", "first_upper", "last_upper":
            getattr(supplies, name)[..., k] = getattr(unit, name)
    return supplies
