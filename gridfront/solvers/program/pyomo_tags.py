"""The tags of a Pyomo model's variables, from their roles, their indices and their blocks."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from scipy import sparse

from gridfront._arrays import Ints, Mask
from gridfront._roles import role_of
from gridfront.solvers.program.structure import NONE, Tags


def column_tags(variables: Sequence[Any], periods: Any) -> tuple[Tags, Ints, list[str]]:
    """Also the series of each column, and the names of the members.

    A first index that is text names a member. A last index that runs over `periods` is a period.
    """
    members: dict[str, int] = {}
    series: dict[tuple[int, object], int] = {}
    found = []
    for _, run in groupby(variables, key=lambda variable: id(variable.parent_component())):
        entries = list(run)
        component = entries[0].parent_component()
        role = role_of(component)
        scenario = _scenario(component)
        is_dated = component.is_indexed() and list(component.index_set().subsets())[-1] is periods
        for entry in entries:
            index = entry.index() if isinstance(entry.index(), tuple) else (entry.index(),)
            member = members.setdefault(index[0], len(members)) if isinstance(index[0], str) else NONE
            key = id(component), index[:-1] if is_dated else index
            period = index[-1] - 1 if is_dated else NONE
            found.append((role, period, scenario, member, series.setdefault(key, len(series))))
    *tags, numbers = np.array(found, dtype=np.int64).reshape(-1, 5).T
    return Tags(*tags), numbers, list(members)


def dated_by_neighbours(period: Ints, constraints: sparse.csr_array, wanted: Mask) -> Ints:
    """A `wanted` column without a period takes that of the columns in its rows, if they agree."""
    period = period.copy()
    lacking = np.flatnonzero(wanted & (period == NONE))
    neighbours = (constraints[:, lacking].T @ constraints).tolil().rows
    for column, others in zip(lacking, neighbours, strict=True):
        found = set(period[others].tolist()) - {NONE}
        period[column] = found.pop() if len(found) == 1 else NONE
    return period


def _scenario(component: Any) -> int:
    block = component.parent_block()
    while block is not None and block.parent_component().local_name != "scenario":
        block = block.parent_block()
    return 0 if block is None else int(block.index())
