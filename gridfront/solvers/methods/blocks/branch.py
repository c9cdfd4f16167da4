"""A part of a block's curve, which covers some of the values of its integers."""

from abc import ABC, abstractmethod

from gridfront._arrays import Floats

MET = 1e-7


class UnsuitedError(Exception):
    """A block is neither convex nor has a single degree of freedom, or a solver has failed on it."""


class Branch(ABC):
    """The line through `values` at the rising `supplies` lies under the block's weighted objectives."""

    supplies: Floats
    values: Floats

    @abstractmethod
    def refined(self, supply: float) -> tuple[list["Branch"], Floats | None]:
        """What replaces it to be more exact at this supply and, if it was exact enough, its variables."""
