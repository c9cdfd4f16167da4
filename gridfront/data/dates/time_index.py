"""The time at which each row of a series begins."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, tzinfo
from functools import cached_property
from itertools import pairwise
from zoneinfo import ZoneInfo

from gridfront.data.dates.period import TimeStep
from gridfront.data.errors import InputError, bad_input
from gridfront.data.raw_document import Origin
from gridfront.data.times import absolute, after, exists, moment_text

_SHORTEST_MONTH = timedelta(days=28)


@dataclass(frozen=True, eq=False)
class TimeIndex:
    """`faces` are the times as they are written, less a step if that `marks_ends`. `zone` is its heading's.

    Rows that count the periods of a day have their `midnights` too, as such a count runs through summer time.
    If the day and the month could be the other way round, `swapped` is that reading and `doubt` says so.
    """

    origin: Origin
    faces: Sequence[datetime]
    midnights: Sequence[datetime] = ()
    marks_ends: bool = False
    zone: ZoneInfo | None = None
    swapped: "TimeIndex | None" = None
    doubt: str = ""
    # Whether only the number of rows of each day shows the step.
    has_open_step: bool = False

    @cached_property
    def has_offsets(self) -> bool:
        return all(face.tzinfo for face in self.faces)

    @cached_property
    def lacks_some_offsets(self) -> bool:
        """Some tables name the zone only where the clocks change."""
        return not self.has_offsets and any(face.tzinfo for face in self.faces)

    @cached_property
    def step(self) -> timedelta | None:
        """The commonest, as summer time and gaps give others."""
        times = {absolute(face) if self.has_offsets else face.replace(tzinfo=None) for face in self.faces}
        steps = Counter(later - earlier for earlier, later in pairwise(sorted(times)))
        return min(steps, key=lambda step: (-steps[step], step), default=None)

    def time_step(self) -> TimeStep | None:
        if self.step is None:
            return None
        is_open = self.has_open_step or (self.swapped is not None and self.swapped.step != self.step)
        return TimeStep(self.step / timedelta(hours=1), self.origin, "open" if is_open else "sure")

    @property
    def is_monthly(self) -> bool:
        if self.step is None or self.step < _SHORTEST_MONTH:
            return False
        is_last_day = all((face + timedelta(days=1)).day == 1 for face in self.faces)
        return is_last_day or len({face.day for face in self.faces}) == 1

    def at_offset(self, offset: tzinfo) -> "TimeIndex":
        faces = [face if face.tzinfo else face.replace(tzinfo=offset) for face in self.faces]
        return replace(self, faces=faces, midnights=())

    def on(self, zone: tzinfo | None) -> list[datetime | None]:
        """As times to subtract, on this clock unless they have offsets. None is a time that it skips."""
        if self.has_offsets:
            return list(map(absolute, self.faces))
        if zone is None:
            return [face.replace(tzinfo=None) for face in self.faces]
        readings = [_by_the_clock(self.faces, zone)]
        if self.marks_ends and self.step:
            # Where the clocks change, an end is written either on the old clock or on the new.
            ends = _by_the_clock([face + self.step for face in self.faces], zone)
            readings.append([end and end - self.step for end in ends])
        if self.midnights:
            days = zip(self.midnights, self.faces, strict=True)
            readings.append([absolute(after(day.replace(tzinfo=zone), face - day)) for day, face in days])
        return min(readings, key=self.irregularities)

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
        shift = self.step if self.marks_ends and self.step else timedelta()
        return moment_text(self.faces[row] + shift)


def _by_the_clock(faces: Sequence[datetime], zone: tzinfo) -> list[datetime | None]:
    """A time that stands twice is first that before the clocks go back."""
    direction = 1 if faces[0].replace(tzinfo=None) <= faces[-1].replace(tzinfo=None) else -1
    seen, times = set[datetime](), list[datetime | None]()
    for face in faces[::direction]:
        moment = face if face.tzinfo else face.replace(tzinfo=zone, fold=int(face in seen))
        times.append(absolute(moment) if exists(moment) else None)
        seen.add(face.replace(tzinfo=None))
    return times[::direction]
