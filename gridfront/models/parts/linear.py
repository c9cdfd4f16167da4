"""A model in which devices are stated once, in arrays of periods by members.

One model makes Pyomo components of that statement. The other makes a sparse matrix, and is far quicker.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Ints, Mask
from gridfront._roles import Role
from gridfront.data.records.device import Device, Ramps
from gridfront.data.records.setting import Objective

# An array of linear expressions. It can be indexed, added to, and multiplied by numbers (not flags).
Expressions = Any
# Pairs of coefficients and expressions, whose products add up to a total.
Products = list[tuple[Floats, Expressions]]
# Pairs of expressions and of their columns' weights, as columns by sums.
Summands = Sequence[tuple[Expressions, sparse.sparray]]


def summed(entries: Expressions, weight: float = 1.0) -> tuple[Expressions, sparse.sparray]:
    """All its columns go into one sum."""
    return entries, sparse.coo_array(np.full((entries.shape[1], 1), weight))


class LinearModel(ABC):
    """`columns` has a name for each column of the arrays.

    If it `is_for_users`, each variable must equal what its name says, also where no objective presses on it.
    """

    def __init__(self, periods: int, objectives: Collection[Objective], *, is_for_users: bool) -> None:
        self.periods = periods
        self.objectives = objectives
        self.is_for_users = is_for_users
        # The `Activity` of each device that is stated so far, if the case has mechanisms.
        self.activities: dict[Device[Any], Any] = {}

    @abstractmethod
    def variables(
        self,
        name: str,
        columns: Sequence[str],
        lower: Floats | float,
        upper: Floats | float,
        only: Mask | None = None,
        role: Role = Role.OTHER,
    ) -> Expressions:
        """Given a mask of columns, `only` these have variables. The others are zero."""

    @abstractmethod
    def directions(self, name: str, columns: Sequence[str], where: Mask) -> Expressions:
        """Binaries that only say which way power flows. Use them only `where` they are asked for."""

    @abstractmethod
    def constrain(
        self,
        name: str,
        columns: Sequence[str],
        body: Expressions,
        lower: Floats | float = -np.inf,
        upper: Floats | float = np.inf,
        where: Mask | bool = True,
        role: Role = Role.EQUIPMENT,
    ) -> None: ...

    @abstractmethod
    def constrain_sums(
        self,
        name: str,
        sums: Sequence[object] | None,
        summands: Summands,
        lower: Floats,
        upper: Floats | float,
        role: Role = Role.OTHER,
    ) -> Any:
        """A row for each period and sum that has a limit. A lone sum needs no name among the `sums`."""

    @abstractmethod
    def limit_spans(self, name: str, body: Expressions, firsts: Ints, lower: Floats, upper: Floats) -> None:
        """A row for each span of periods, on the sum of all its entries. The spans begin at `firsts`."""

    @abstractmethod
    def side_by_side(self, parts: Sequence[Expressions]) -> Expressions: ...

    @abstractmethod
    def added_up(self, products: Products, columns: int) -> Expressions:
        """Entry by entry."""

    def earlier(self, values: Expressions) -> Expressions:
        """Those of the period before. The last period stands before the first."""
        return values[np.arange(self.periods) - 1]

    @property
    def is_first(self) -> Mask:
        """A column."""
        return (np.arange(self.periods) == 0)[:, None]

    def change(self, mw: Expressions, ramps: Ramps) -> tuple[Expressions, Mask]:
        """From the period before, and where that is known."""
        first = self.is_first.astype(float)
        before_mw = self.earlier(mw) * (1 - first) + first * np.nan_to_num(ramps.initial_mw)
        return mw - before_mw, ~(self.is_first & np.isnan(ramps.initial_mw))

    def limit_ramps(
        self, name: str, columns: Sequence[str], mw: Expressions, ramps: Ramps, role: Role = Role.EQUIPMENT
    ) -> None:
        change_mw, is_known = self.change(mw, ramps)
        self.constrain(name, columns, change_mw, -ramps.fall_mw, ramps.rise_mw, is_known, role)
