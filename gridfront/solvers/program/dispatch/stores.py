"""The stores of a dispatch, from the rows that carry their energy over."""

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront._roles import Role
from gridfront.solvers.program.dispatch.inequalities import MemberRows
from gridfront.solvers.program.dispatch.records import Dispatch, Stores
from gridfront.solvers.program.program import Program
from gridfront.solvers.program.structure import Structure


def read_stores(program: Program, structure: Structure, dispatch: Dispatch) -> tuple[Stores, Ints]:
    """Those that fit the record. Also the supplies that they are, as charging and discharging by stores."""
    pairs = []
    contents = []
    for charge in np.flatnonzero(dispatch.roles == Role.CHARGE).tolist():
        member = dispatch.members[charge]
        (discharge,) = np.flatnonzero((dispatch.roles == Role.DISCHARGE) & (dispatch.members == member))
        rows = MemberRows(program, structure, member)
        content = _content(rows)
        # The level of charging is negative.
        costs = dispatch.rates[..., discharge] - dispatch.rates[..., charge]
        if content is not None and _goes_one_way(rows, content, costs):
            pairs.append((charge, discharge))
            contents.append(content)
    charges, discharges = supplies = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    parts = np.reshape(contents, (len(pairs), 6, structure.periods)).transpose(1, 2, 0)
    filling, draining, retention, lowest, highest, added = parts
    stores = (
        -dispatch.supplies.lower[:, charges],
        dispatch.supplies.upper[:, discharges],
        filling,
        draining,
        retention,
        lowest,
        highest,
        added[0],
        np.stack([-dispatch.rates[..., charges], dispatch.rates[..., discharges]], axis=1),
    )
    return Stores._make(map(np.ascontiguousarray, stores)), supplies


def _content(rows: MemberRows) -> Floats | None:
    """Each row must be energy - retention × the energy before - filling × charge + draining × discharge = 0.

    The first has what is left of the initial energy on its right side. Gives those figures and the limits
    of the energy, by period.
    """
    energy = rows.columns(Role.ENERGY)
    flows = zip(rows.columns(Role.CHARGE), rows.columns(Role.DISCHARGE), strict=True)
    # Of the two sides of each equation, the first has the signs of the row.
    equations = rows.rows(Role.CARRY_OVER)[::2]
    found = []
    for t, ((charge, discharge), row) in enumerate(zip(flows, equations, strict=True)):
        terms = dict(row.terms)
        filling = -terms.pop(charge, 0.0)
        draining = terms.pop(discharge, 0.0)
        retention = -terms.pop(energy[t - 1], 0.0) if t else 1.0
        if terms != {energy[t]: 1.0} or (t and row.limit) or min(filling, draining, retention) <= 0:
            return None
        limits = rows.program.lower[energy[t]], rows.program.upper[energy[t]]
        found.append((filling, draining, retention, *limits, row.limit))
    return np.transpose(found)


def _goes_one_way(rows: MemberRows, content: Floats, costs: Floats) -> bool:
    """Whether in each period it must, or gains nothing by going both ways at once."""
    charge = rows.columns(Role.CHARGE)
    is_held = np.isin(charge, [column for row in rows.rows(Role.ONE_WAY) for column in row.terms])
    has_one_way = rows.program.upper[[charge, rows.columns(Role.DISCHARGE)]].min(axis=0) == 0
    gains_nothing = (content[0] == content[1]) & np.all(costs >= 0, axis=0)
    return bool(np.all(is_held | has_one_way | gains_nothing))
