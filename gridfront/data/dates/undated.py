"""Times without a date: clock times, hours, minutes, or numbers of periods."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from gridfront.data.dates.period import TimeStep
from gridfront.data.durations import last_digit, whole_time_h
from gridfront.data.errors import InputError, bad_input
from gridfront.data.raw_document import Origin

Kind = Literal["clock", "hours", "minutes", "count", "months"]
BY_ROW = "To take the rows as they stand, add by_row = true beside file and column"
_PER_HOUR: dict[Kind, float] = {"minutes": 60.0}
# A step may be off by this share, as twelfths of an hour are written rounded.
_ROUNDED = 0.2


@dataclass(frozen=True, eq=False)
class Undated:
    """`figures` are the rows' times, in hours on the clock or in the column's unit. `cells` is their text."""

    origin: Origin
    kind: Kind
    figures: Sequence[float]
    cells: Sequence[str]
    marks_ends: bool = False

    @property
    def cycle(self) -> float:
        """After so much the figures may start again."""
        if self.kind in ("count", "months"):
            return (
                max(self.figures) - min(self.figures) + min(filter(None, map(abs, self._leaps)), default=1.0)
            )
        return 24 * _PER_HOUR.get(self.kind, 1.0)

    @property
    def _leaps(self) -> list[float]:
        return [later - earlier for earlier, later in pairwise(self.figures)]

    @property
    def usual_step(self) -> float:
        """It is negative where the newest row comes first."""
        steps, cycle = self._leaps, self.cycle
        if self.kind not in ("count", "months"):
            steps = [step + cycle if step <= -cycle / 2 else step for step in steps]
        if self.kind == "clock":
            steps = [step - cycle if step > cycle / 2 else step for step in steps]
        counts = Counter(round(step, 9) for step in steps if step)
        return min(counts, key=lambda step: (-counts[step], abs(step), -step), default=0.0)

    def slips(self) -> list[float]:
        """By how much each step differs from the usual one."""
        step, cycle = self.usual_step, max(self.cycle, 2 * abs(self.usual_step))
        return [(leap - step + cycle / 2) % cycle - cycle / 2 for leap in self._leaps]

    def misplaced_rows(self) -> list[int]:
        allowed = _ROUNDED * abs(self.usual_step)
        return [row for row, slip in enumerate(self.slips(), 1) if not abs(slip) < allowed]

    def order(self) -> list[int]:
        """A missing or misplaced row would shift every later value to the wrong period, so it is refused."""
        for row in self.misplaced_rows():
            problem = f"{self.cells[row]} follows {self.cells[row - 1]}"
            raise self.fault(row, problem, f"List every period once, in order. {BY_ROW}")
        return list(range(len(self.figures)))[:: -1 if self.usual_step < 0 else 1]

    def time_step(self) -> TimeStep | None:
        if not (step := self.usual_step):
            return None
        if self.kind in ("count", "months"):
            return TimeStep(1.0, self.origin, "count" if abs(step) == 1 and self.kind == "count" else "open")
        if self.kind == "clock":
            return TimeStep(round(3600 * abs(step)) / 3600, self.origin)
        slips, per_hour = self.slips(), _PER_HOUR.get(self.kind, 1.0)
        slips = [0.0] if self.misplaced_rows() else slips
        step, digit = abs(step + sum(slips) / len(slips)), min(map(last_digit, self.figures))
        is_rounded = digit < 0.01 or max(map(abs, slips)) > 1e-8
        step_h, error_h = step / per_hour, is_rounded * min(digit / len(slips), step / 10) / per_hour
        minutes_h = round(60 * step_h) / 60
        step_h = minutes_h if abs(step_h - minutes_h) <= error_h else whole_time_h(step_h, max(error_h, 1e-9))
        return TimeStep(step_h, self.origin, "count" if step_h == per_hour == 1 else "sure", error_h)

    @property
    def first_row(self) -> int:
        return len(self.figures) - 1 if self.usual_step < 0 else 0

    @property
    def first_h(self) -> float:
        return self.figures[self.first_row] / _PER_HOUR.get(self.kind, 1.0)

    @property
    def counts_from_the_start(self) -> bool:
        """Figures that begin at 0, or at one step, say nothing of the time of day."""
        first, step = self.figures[self.first_row], abs(self.usual_step)
        return self.kind != "clock" and (len(self.figures) == 1 or first <= (1 + _ROUNDED) * step)

    def fault(self, row: int, problem: str, remedy: str) -> InputError:
        origin = self.origin
        return bad_input(origin.source, f"line {origin.lines[row]}, {origin.place}", problem, remedy)
