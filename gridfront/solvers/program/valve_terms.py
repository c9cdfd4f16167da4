"""Terms of the form |sin(a x + b)|, which are concave on each arc between two kinks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront.solvers.program.shapes import valve_angle
from gridfront.solvers.program.terms import TermGroup

# In a MILP, a term with more arcs has one integer to count them, and not binaries for each.
_FEW_ARCS = 12
# All terms together start with about so many knots for each arc.
_KNOTS_PER_ARC = 36


@dataclass(frozen=True, eq=False)
class ValveTerms:
    """Term `terms[k]` has its kinks where its variable is `origin[k]` plus a whole number of `period[k]`."""

    terms: Ints
    columns: Ints
    origin: Floats
    period: Floats

    def __len__(self) -> int:
        return len(self.terms)

    def turns(self, x: Floats) -> Floats:
        """For each term a whole number at each kink."""
        return (x[self.columns] - self.origin) / self.period

    def is_on_kink(self, x: Floats) -> Mask:
        return np.abs(self.turns(x) - self.turns(x).round()) < 1e-5

    def confine(self, x: Floats, lower: Floats, upper: Floats) -> None:
        """Narrow the bounds, in place, to the arcs that hold x."""
        low, high = lower[self.columns], upper[self.columns]
        margin = np.minimum(1e-7 * self.period, (high - low) / 2)
        arcs = np.floor((np.clip(x[self.columns], low + margin, high - margin) - self.origin) / self.period)
        np.maximum.at(lower, self.columns, self.origin + arcs * self.period)
        np.minimum.at(upper, self.columns, self.origin + (arcs + 1) * self.period)

    def crossed(self, x: Floats) -> Floats:
        """x with each variable that rests on a kink moved just to its other side."""
        turns, resting = self.turns(x), self.is_on_kink(x)
        offset, moved = turns - np.round(turns), x.copy()
        moved[self.columns[resting]] = (
            self.origin + self.period * (np.round(turns) - np.copysign(1e-6, offset))
        )[resting]
        return moved

    def folded(self, k: int, low: float, high: float) -> tuple[tuple[float, float], int]:
        """A range with many arcs as one period around its first kink, and how often that repeats."""
        origin, period = float(self.origin[k]), float(self.period[k])
        if high - low <= _FEW_ARCS * period:
            return (low, high), 0
        first, last = (round((end - origin) / period) for end in (low, high))
        return (origin + (first - 0.5) * period, origin + (first + 0.5) * period), last - first

    def kinks(self, lower: Floats, upper: Floats) -> Iterator[Floats]:
        """Points with each variable that has few kinks at its first, its second and so on. Others are NaN."""
        low, high = lower[self.columns], upper[self.columns]
        first = self.origin + self.period * np.ceil((low - self.origin) / self.period)
        for n in range(_FEW_ARCS):
            x, at = np.full(len(lower), np.nan), first + n * self.period
            if (exists := (at < high) & (high - low <= _FEW_ARCS * self.period)).any():
                x[self.columns[exists]] = at[exists]
                yield x

    def knots(self, k: int, low: float, high: float) -> list[float]:
        """The ends of a range, its kinks, and even steps along each arc. Fewer terms get finer steps."""
        step = self.period[k] / np.clip(_KNOTS_PER_ARC // len(self), 2, 12)
        inner = kinks_between(self.origin[k], step, low, high)
        return [low, *inner[(inner > low + 1e-12 * step) & (inner < high - 1e-12 * step)].tolist(), high]


def kinks_between(origin: float, period: float, low: float, high: float) -> Floats:
    """From `low` up to, but not at, `high`."""
    return origin + period * np.arange(np.ceil((low - origin) / period), (high - origin) / period)


def find_valve_terms(groups: Sequence[TermGroup]) -> ValveTerms:
    parts = [np.zeros((0, 4))]
    for group in groups:
        if (angle := valve_angle(group.shape)) and group.columns.shape[1] == 1:
            offset, slope = group.line_of(angle)
            with np.errstate(all="ignore"):
                found = np.column_stack(
                    [np.r_[group.span], group.columns[:, 0], -offset / slope, np.pi / np.abs(slope)]
                )
            parts.append(found[slope != 0])
    terms, columns, origin, period = np.vstack(parts).T
    return ValveTerms(terms.astype(np.int64), columns.astype(np.int64), origin, period)
