"""Chords of a term of one variable, as rows and columns of a MILP."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Ints


class Cuts:
    """Rows of the form `entries · x ≥ floor`, and the columns that they bring."""

    def __init__(self, columns: int) -> None:
        self.columns = columns
        self.new_upper: list[float] = []
        self.new_integer: list[bool] = []
        self._blocks: list[tuple[Ints, Floats, Floats]] = []

    def add(self, columns: Ints, entries: Floats, floors: Floats) -> None:
        """A row of `columns` and `entries` for each cut."""
        self._blocks.append((columns, entries, floors))

    def add_columns(self, count: int, *, integer: bool, upper: float = 1.0) -> Ints:
        """Their lower limit is 0."""
        self.new_upper += [upper] * count
        self.new_integer += [integer] * count
        self.columns += count
        return np.arange(self.columns - count, self.columns)

    def rows(self) -> tuple[sparse.csr_array, Floats]:
        widths = [np.full(len(columns), columns.shape[1]) for columns, _, _ in self._blocks]
        starts = np.concatenate([[0], *widths]).cumsum()
        columns, entries, floors = (
            np.concatenate([[], *(block[i].ravel() for block in self._blocks)]) for i in range(3)
        )
        return sparse.csr_array(
            (entries, columns.astype(np.int64), starts), shape=(len(floors), self.columns)
        ), floors.astype(float)


@dataclass
class Chords:
    """The variable lies between the first knot and the last or, if they span one period of a periodic term,
    up to so many whole `repeats` beyond. One integer then counts the periods, and they share their knots.
    """

    knots: list[float]
    repeats: int = 0

    def add_knot(self, x: float) -> bool:
        """Returns whether it is new."""
        first, span = self.knots[0], self.knots[-1] - self.knots[0]
        knot = first + (x - first) % span if self.repeats else x
        is_new = bool(np.abs(np.subtract(self.knots, knot)).min() > 1e-5 * span)
        if is_new:
            self.knots = sorted([*self.knots, knot])
        return is_new

    def write(self, cuts: Cuts, column: int, stand_in: int, sign: float, heights: Floats) -> None:
        """Holds sign × stand-in at or below the line through the heights.

        This is the incremental form, in which a piece is filled only once those before it are full. Where the
        line bends down, the pieces fill in that order by themselves. Each other bend gets a binary.
        """
        widths, rises = np.diff(self.knots), np.diff(heights)
        fills = cuts.add_columns(len(widths), integer=False)
        periods = cuts.add_columns(int(self.repeats > 0), integer=True, upper=self.repeats)
        columns = np.concatenate([fills, periods, [column]])
        position = np.concatenate([-widths, np.full(len(periods), -widths.sum()), [1.0]])
        cuts.add(
            np.array([columns, columns]), np.array([position, -position]), self.knots[0] * np.array([1, -1])
        )
        cuts.add(np.append(fills, stand_in)[None], np.append(rises, -sign)[None], -heights[:1])

        bends_up = rises[1:] * widths[:-1] >= rises[:-1] * widths[1:]
        full, run = cuts.add_columns(int(bends_up.sum()), integer=True), np.append(0, bends_up.cumsum())
        is_before, is_after = run < len(full), run > 0
        order = np.concatenate(
            [
                np.column_stack([fills[is_before], full[run[is_before]]]),
                np.column_stack([full[run[is_after] - 1], fills[is_after]]),
            ]
        )
        cuts.add(order, np.tile([1.0, -1.0], (len(order), 1)), np.zeros(len(order)))
