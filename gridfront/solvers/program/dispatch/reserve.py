"""The spinning reserve of a dispatch. A unit's offer is never more than its capacity less its output."""

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront._roles import Role
from gridfront.solvers.program.dispatch.inequalities import MemberRows, inequalities
from gridfront.solvers.program.dispatch.records import Dispatch, Reserve
from gridfront.solvers.program.program import Program
from gridfront.solvers.program.structure import NONE, Structure


def read_reserve(
    program: Program, structure: Structure, dispatch: Dispatch, stores: Ints, needed: Floats
) -> Reserve:
    """`stores` are the members that were read as such. Any other counts with the most that it offers."""
    units = dispatch.supplies.only(dispatch.is_unit)
    unit_members = dispatch.members[dispatch.is_unit]
    rows = np.flatnonzero(structure.rows.are(Role.RESERVE))
    offers = program.linear[rows].tocoo()
    offering = structure.owners[offers.col]
    is_other = ~np.isin(offering, [*unit_members, *stores])
    ends = offers.data * np.array([program.lower, program.upper])[:, offers.col]
    periods = structure.rows.period[rows][offers.row]
    of_others = np.bincount(periods[is_other], np.ptp(ends, axis=0)[is_other], structure.periods)

    capacity = units.upper.max(axis=0)
    cuts, is_ramped = np.reshape([_unit_limits(program, structure, k) for k in unit_members], (-1, 2)).T
    reach = np.where(is_ramped, units.rise.max(axis=0), np.inf)
    before = np.where((units.upper[0] < capacity) & (is_ramped > 0), units.upper[0] - reach, np.nan)
    backed = [_backing(MemberRows(program, structure, member)) for member in stores]
    floor, backing = np.reshape(backed, (len(stores), 2, structure.periods)).transpose(1, 2, 0)
    return Reserve(
        needed - of_others,
        capacity,
        capacity - cuts,
        reach,
        before,
        np.isin(stores, offering).astype(float),
        np.ascontiguousarray(floor),
        np.ascontiguousarray(backing),
    )


def _unit_limits(program: Program, structure: Structure, member: int) -> tuple[float, bool]:
    """What a start takes off its offer, and whether its output before limits the offer too."""
    tags = structure.columns
    is_wanted = structure.rows.are(Role.HEADROOM) & (structure.rows.member == member)
    cut = 0.0
    is_ramped = False
    for row in inequalities(program, np.flatnonzero(is_wanted | structure.rows.are(Role.RESERVE)).tolist()):
        own = [j for j in row.terms if tags.member[j] == member and tags.period[j] != NONE]
        periods = {tags.period[j] for j in own if tags.role[j] in (Role.OUTPUT, Role.SEGMENT)}
        if len(periods) > 1:
            is_ramped = True
        else:
            cut = max([cut, *(row.terms[j] for j in own if tags.role[j] == Role.START)])
    return cut, is_ramped


def _backing(rows: MemberRows) -> Floats:
    """The floor and the backing by period, from the rows backing × offer - energy ≤ -floor."""
    energy = rows.columns(Role.ENERGY)
    pairs = {
        frozenset(pair): (t, pair[0])
        for t, pair in enumerate(zip(rows.columns(Role.OFFER), energy, strict=False))
    }
    found = np.zeros((2, len(energy)))
    for row in rows.rows(Role.BACKING):
        t, offer = pairs.get(frozenset(row.terms), (NONE, NONE))
        if t != NONE and row.terms[energy[t]] == -1:
            found[:, t] = -row.limit, row.terms[offer]
    return found
