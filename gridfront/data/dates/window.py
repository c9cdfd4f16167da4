"""Puts the series that have timestamps on the periods of the horizon. Nothing is ever filled in."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, tzinfo
from itertools import pairwise
from typing import Any

from pydantic import ValidationError

from gridfront.data import limits
from gridfront.data.dates.clock import evident_zone
from gridfront.data.dates.time_index import TimeIndex
from gridfront.data.errors import Faults, InputError, some, warn
from gridfront.data.raw_document import RawDocument
from gridfront.data.record import Conflict, KeyPath
from gridfront.data.records.horizon import Horizon
from gridfront.data.times import absolute, as_moment, as_zone, moment_text, on_clock

_DAY = timedelta(days=1)
_SUMMER_TIME = (
    "If the clocks change there, set horizon.timezone; "
    'a series that keeps another clock takes timezone = "UTC" or the like'
)


@dataclass(frozen=True, eq=False)
class DatedSeries:
    """`zone` is that of its own times, if it is not the case's."""

    path: KeyPath
    index: TimeIndex
    zone: tzinfo | None = None


def stated_horizon(raw: RawDocument, *keys: str) -> Horizon | None:
    """With these keys alone. None if they are at fault, which the validation of the case will report."""
    given = raw.values.get("horizon", {})
    try:
        return Horizon.model_validate({key: given[key] for key in keys if key in given})
    except (ValidationError, TypeError):
        return None


def pick_window(raw: RawDocument, series: Sequence[DatedSeries]) -> None:
    """Cuts each series to the rows of the horizon, in order of time, and gives the horizon its start."""
    horizon = stated_horizon(raw, "period", "period_h", "periods", "timezone")
    if not series or horizon is None:
        return
    try:
        ends = [
            None if (own := raw.get(("horizon", key))) is None else as_moment(own) for key in ("start", "end")
        ]
    except Conflict:
        return
    window = _Window(raw, horizon, list(dict.fromkeys((own.index, own.zone) for own in series)))
    rows = window.picked(*ends) if any(ends) else window.whole()
    for own in series:
        values, origin, kept = raw.get(own.path), raw.origins.get(own.path), rows[own.index, own.zone]
        raw.get(own.path[:-1])[own.path[-1]] = [values[row] for row in kept]
        if origin and origin.lines:
            raw.origins[own.path] = replace(origin, lines=[origin.lines[row] for row in kept])


_Table = tuple[TimeIndex, tzinfo | None]


class _Window:
    def __init__(self, raw: RawDocument, horizon: Horizon, tables: list[_Table]) -> None:
        self._raw, self._horizon, self._step = (
            raw,
            horizon,
            timedelta(seconds=round(3600 * min(horizon.period_h, 1e6))),
        )
        self._first = tables[0][0]
        self._zone = (
            as_zone(horizon.timezone)
            if horizon.timezone
            else evident_zone([i for i, own in tables if not own] or [self._first])
        )
        self._times = {(index, own): index.on(own or self._zone) for index, own in tables}
        self._is_aware = {
            table: any(time and time.tzinfo for time in times) for table, times in self._times.items()
        }

    def whole(self) -> dict[_Table, list[int]]:
        """Tables that cannot be dated alike are matched row by row, with a warning, and give no dates."""
        rows, doubts = (
            {},
            [f"{index.origin.source}: {index.doubt}" for index, _ in self._times if index.doubt],
        )
        for table, times in self._times.items():
            rows[table] = self._in_order(table[0], times)
            doubts += self._missing_days(table[0], times, rows[table])
        spans = {(self._times[table][own[0]], len(own)): table[0] for table, own in rows.items()}
        if len({length for _, length in spans}) > 1:
            words = [
                f"{own.origin.source} has {n:,} from {moment_text(min(own.faces))}"
                for (_, n), own in spans.items()
            ]
            problem = f"is missing, and the series differ in their periods: {some(words, 4)}"
            raise InputError(
                self._raw.fault(("horizon", "start"), problem, "Pick a window with start and end")
            )
        if len(spans) > 1:
            doubts.append(f"{some([own.origin.source for own in spans.values()], 4)}: the times differ")
        if doubts:
            warn(doubts[0], "the series are matched row by row, and results have no dates.")
        elif self._step:
            start = next(iter(spans))[0]
            assert start is not None
            self._state(start)
        return rows

    def _in_order(self, index: TimeIndex, times: list[datetime | None]) -> list[int]:
        if None in times:
            raise self._skipped(index, times.index(None))
        rows = sorted(range(len(times)), key=lambda row: times[row] or datetime.min)
        for earlier, later in pairwise(rows):
            if times[earlier] == times[later]:
                raise self._repeated(index, later)
        if rows != sorted(rows):
            warn(
                index.origin.source,
                f"the rows are not in the order of {index.origin.place}, and are sorted by it.",
            )
        return rows

    def _missing_days(self, index: TimeIndex, times: list[Any], rows: list[int]) -> list[str]:
        """Whole days may be left out between typical ones. Any other gap would shift what follows it."""
        leaps = []
        for earlier, later in pairwise(rows):
            if (gap := times[later] - times[earlier] - (index.step or timedelta())) == timedelta():
                continue
            words = f"{index.text(later)} follows {index.text(earlier)}"
            if gap % _DAY or (
                index.step != _DAY and index.faces[later].time() != index.faces[rows[0]].time()
            ):
                raise index.fault(
                    later, f"{words}, which is not one period", f"List every period once. {_SUMMER_TIME}"
                )
            leaps.append(f"{index.origin.source}: there is a gap, as {words}")
        return leaps

    def picked(self, start: datetime | None, end: datetime | None) -> dict[_Table, list[int]]:
        for index, _ in self._times:
            if index.doubt:
                raise index.fault(
                    None, index.doubt, 'Write the dates with the year first, as in "2025-01-06"'
                )
        if len(set(self._is_aware.values())) > 1:
            problem = "is missing, but only some of the series have times with offsets"
            raise InputError(self._raw.fault(("horizon", "timezone"), problem, "Name the zone of the others"))
        known = [[time for time in times if time] for times in self._times.values()]
        first = self._moment("start", start) if start else max(map(min, known))
        if end:
            count = (self._moment("end", end) - first) / (self._step or _DAY)
        else:
            count = self._horizon.periods or (max(map(max, known)) - first) // (self._step or _DAY) + 1
        wanted = [first + k * self._step for k in range(int(min(max(count, 1), limits.PERIODS + 1)))]
        faults, rows = Faults(), {}
        for table, times in self._times.items():
            with faults.gathered():
                rows[table] = self._rows_at(table[0], times, wanted)
        faults.raise_any()
        self._state(first, end and self._moment("end", end))
        return rows

    def _moment(self, key: str, face: datetime) -> datetime:
        """Without an offset it is a time of the zone, or else of the tables' own clock."""
        if face.tzinfo and not any(self._is_aware.values()):
            problem = "has an offset, but the times of the series have none"
            raise InputError(
                self._raw.fault(("horizon", key), problem, "Leave it out, or set horizon.timezone")
            )
        if face.tzinfo or self._zone or not any(self._is_aware.values()):
            return absolute(on_clock(face, self._zone))
        readings = {
            absolute(face.replace(tzinfo=own or _offset_near(index, face))) for index, own in self._times
        }
        if len(readings) > 1:
            problem = "is ambiguous, as the series have different offsets"
            raise InputError(
                self._raw.fault(("horizon", key), problem, "Give it an offset, or set horizon.timezone")
            )
        return readings.pop()

    def _rows_at(self, index: TimeIndex, times: list[datetime | None], wanted: list[datetime]) -> list[int]:
        row_at: dict[datetime, int] = {}
        for row, time in enumerate(times):
            if time is None and wanted[0] <= (times[row - 1] or wanted[0]) < wanted[-1]:
                raise self._skipped(index, row)
            if time and wanted[0] <= time < wanted[-1] + self._step:
                if row_at.setdefault(time, row) != row:
                    raise self._repeated(index, row)
                if (time - wanted[0]) % self._step:
                    problem = f"{index.text(row)} is not the start of a period"
                    raise index.fault(row, problem, "Change horizon.start, horizon.period or the row")
        if missing := [moment_text(self._shown(time)) for time in wanted if time not in row_at]:
            span = f"{moment_text(min(index.faces))} to {moment_text(max(index.faces))}"
            problem = f"there is no row for {some(missing, 3)}. The rows run from {span}"
            raise index.fault(None, problem, "Add what is missing, or change horizon.start and end")
        return [row_at[time] for time in wanted]

    def _shown(self, time: datetime) -> datetime:
        if time.tzinfo is None:
            return time
        own = next(iter(self._times))[1]
        return time.astimezone(self._zone or own or _offset_near(self._first, time.replace(tzinfo=None)))

    def _state(self, start: datetime, end: datetime | None = None) -> None:
        stated = {
            key: moment_text(self._shown(time)) for key, time in (("start", start), ("end", end)) if time
        }
        stated |= {"timezone": self._zone.key} if self._zone else {}
        self._raw.values["horizon"] = self._raw.values.get("horizon", {}) | stated

    def _repeated(self, index: TimeIndex, row: int) -> InputError:
        return index.fault(row, f"{index.text(row)} is repeated", f"List every period once. {_SUMMER_TIME}")

    def _skipped(self, index: TimeIndex, row: int) -> InputError:
        remedy = (
            'If this series keeps no summer time, give it a zone of its own, such as timezone = "Etc/GMT-1"'
        )
        return index.fault(row, f"the clocks skip {index.text(row)}", remedy)


def _offset_near(index: TimeIndex, face: datetime) -> tzinfo | None:
    return min(index.faces, key=lambda own: abs(own.replace(tzinfo=None) - face)).tzinfo
