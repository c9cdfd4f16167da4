"""The time at which each row of a series begins."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from functools import cached_property
from itertools import pairwise

from gridfront.data.errors import InputError, bad_input
from gridfront.data.raw_document import Origin
from gridfront.data.times import absolute, after, exists, moment_text


@dataclass(frozen=True, eq=False)
class TimeIndex:
    """`faces` are the times as they are written. `doubt` says why they may mean others.

    Rows that count the periods of a day have their `midnights` too, as such a count runs through summer time.
    """

    origin: Origin
    faces: Sequence[datetime]
    midnights: Sequence[datetime] = ()
    doubt: str = ""

    @property
    def has_offsets(self) -> bool:
        return self.faces[0].tzinfo is not None

    @cached_property
    def step(self) -> timedelta | None:
        """The commonest, as summer time and gaps give others."""
        steps = Counter(
            later - earlier for earlier, later in pairwise(sorted(set(map(absolute, self.faces))))
        )
        return min(steps, key=lambda step: (-steps[step], step), default=None)

    def on(self, zone: tzinfo | None) -> list[datetime | None]:
        """As times to subtract, on this clock unless they have offsets. None is a time that it skips."""
        if self.has_offsets or zone is None:
            return list(map(absolute, self.faces))
        readings = [self._by_the_clock(zone)]
        if self.midnights:
            days = zip(self.midnights, self.faces, strict=True)
            readings.append([absolute(after(day.replace(tzinfo=zone), face - day)) for day, face in days])
        return min(readings, key=self.irregularities)

    def _by_the_clock(self, zone: tzinfo) -> list[datetime | None]:
        """A time that stands twice is first that before the clocks go back."""
        faces = self.faces if self.faces[0] <= self.faces[-1] else self.faces[::-1]
        seen, times = set[datetime](), list[datetime | None]()
        for face in faces:
            moment = face.replace(tzinfo=zone, fold=int(face in seen))
            times.append(absolute(moment) if exists(moment) else None)
            seen.add(face)
        return times if faces is self.faces else times[::-1]

    def irregularities(self, times: Sequence[datetime | None]) -> int:
        """How many gaps, repeats and skipped times there are."""
        known = sorted(time for time in times if time)
        return (
            len(times) - len(known) + sum(later - earlier != self.step for earlier, later in pairwise(known))
        )

    def fault(self, row: int | None, problem: str, remedy: str) -> InputError:
        origin = self.origin
        place = (
            f"line {origin.lines[row]}, {origin.place}" if origin.lines and row is not None else origin.place
        )
        return bad_input(origin.source, place, problem, remedy)

    def text(self, row: int) -> str:
        return moment_text(self.faces[row])
