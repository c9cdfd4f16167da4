"""What is known of each column and each row of a program, beyond its numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from scipy import sparse

from gridfront._arrays import Ints, Mask
from gridfront._roles import Role
from gridfront.solvers.program.program import Program

# In place of a period, a scenario or a member: it has none, or several.
NONE = -1
_OF_THE_SYSTEM = Role.BALANCE, Role.GRID_BALANCE, Role.RESERVE, Role.EMISSION_LIMIT, Role.USER


@dataclass(frozen=True, eq=False)
class Tags:
    """Periods count from 0. Scenario 0 is the forecast, or the first stage."""

    role: Ints
    period: Ints
    scenario: Ints
    member: Ints

    def are(self, *roles: Role) -> Mask:
        return reduce(np.logical_or, (self.role == role.value for role in roles))


@dataclass(frozen=True, eq=False)
class Structure:
    """The objectives are no rows. Columns of one `series` are the same thing in different periods."""

    program: Program
    columns: Tags
    row_roles: Ints
    series: Ints
    members: Sequence[str]

    @property
    def periods(self) -> int:
        return int(self.columns.period.max(initial=0)) + 1

    @property
    def has_scenarios(self) -> bool:
        return bool(self.columns.scenario.any())

    @property
    def statuses(self) -> int:
        return int(self.columns.are(Role.STATUS).sum())

    def has_rows(self, role: Role) -> bool:
        return role in self.row_roles

    @cached_property
    def rows(self) -> Tags:
        """A row has the latest period and scenario of its columns, and their member if they agree."""
        member = _shared(self._pattern, self.columns.member)
        return Tags(
            self.row_roles,
            _highest(self._pattern, self.columns.period),
            _highest(self._pattern, self.columns.scenario),
            np.where(np.isin(self.row_roles, _OF_THE_SYSTEM), NONE, member),
        )

    @cached_property
    def owners(self) -> Ints:
        """The member of each column. One that has none by its name takes that of its rows."""
        by_rows = _shared(sparse.csr_array(self._pattern.T), self.rows.member)
        return np.where(self.columns.member == NONE, by_rows, self.columns.member)

    @cached_property
    def _pattern(self) -> sparse.csr_array:
        return self.program.pattern[: len(self.row_roles)]


def _highest(matrix: sparse.csr_array, tags: Ints) -> Ints:
    """For each row, of the tags of its columns."""
    highest = np.full(matrix.shape[0], NONE)
    is_filled = np.diff(matrix.indptr) > 0
    if is_filled.any():
        highest[is_filled] = np.maximum.reduceat(tags[matrix.indices], matrix.indptr[:-1][is_filled])
    return highest


def _shared(matrix: sparse.csr_array, tags: Ints) -> Ints:
    """For each row, the one tag that its columns have, where they have any."""
    top = tags.max(initial=0)
    highest = _highest(matrix, tags)
    lowest = top - _highest(matrix, np.where(tags == NONE, NONE, top - tags))
    return np.where(highest == lowest, highest, NONE)
