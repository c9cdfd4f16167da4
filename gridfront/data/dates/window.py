"""The rows of dated tables that fall within the horizon."""

from datetime import datetime, timedelta, tzinfo
from itertools import pairwise
from typing import Any

from pydantic import ValidationError

from gridfront.data import limits
from gridfront.data.dates.clock import evident_zone
from gridfront.data.dates.time_index import TimeIndex
from gridfront.data.dates.undated import BY_ROW
from gridfront.data.errors import Faults, InputError, some, warn
from gridfront.data.raw_document import RawDocument
from gridfront.data.record import Conflict
from gridfront.data.records.horizon import Horizon
from gridfront.data.times import absolute, as_moment, as_zone, moment_text, on_clock

_DAY = timedelta(days=1)
_SUMMER_TIME = (
    "If the clocks change there, set horizon.timezone; "
    'a series that keeps another clock takes timezone = "UTC" or the like'
)
# With the zone of its own times, if the case gives it one.
_Table = tuple[TimeIndex, tzinfo | None]


def stated_horizon(raw: RawDocument, *keys: str) -> Horizon | None:
    """With these keys alone. None if they are at fault, which the validation of the case will report."""
    given = raw.values.get("horizon", {})
    try:
        return Horizon.model_validate({key: given[key] for key in keys if key in given})
    except (ValidationError, TypeError):
        return None


def dated_rows_of_horizon(raw: RawDocument, tables: list[_Table]) -> dict[_Table, list[int]]:
    """In order of time. The horizon is given its start. There are none if its own keys are at fault."""
    horizon = stated_horizon(raw, "period", "period_h", "periods", "timezone")
    try:
        ends = [
            None if (own := raw.get(("horizon", key))) is None else as_moment(own) for key in ("start", "end")
        ]
    except Conflict:
        return {}
    if horizon is None:
        return {}
    window = _Window(raw, horizon, tables)
    return window.picked(*ends) if any(ends) else window.whole()


class _Window:
    def __init__(self, raw: RawDocument, horizon: Horizon, tables: list[_Table]) -> None:
        self._raw, self._horizon = raw, horizon
        self._step = timedelta(seconds=round(3600 * min(horizon.period_h, 1e6)))
        self._first = tables[0][0]
        self._zone = (
            as_zone(horizon.timezone)
            if horizon.timezone
            else evident_zone([i for i, own in tables if not own] or [self._first])
        )
        self._times = {(index, own): self._on_its_clock(index, own) for index, own in tables}
        self._is_aware = {
            table: any(time and time.tzinfo for time in times) for table, times in self._times.items()
        }
        if len(set(self._is_aware.values())) > 1:
            lacking = some(
                [index.origin.source for (index, _), is_aware in self._is_aware.items() if not is_aware]
            )
            problem = f"is missing, but some series name a zone or an offset and others do not: {lacking}"
            raise InputError(raw.fault(("horizon", "timezone"), problem, "Name the zone of those"))

    def _on_its_clock(self, index: TimeIndex, own: tzinfo | None) -> list[datetime | None]:
        zone = own or index.zone or self._zone
        if index.lacks_some_offsets and zone is None:
            row = next(
                k for k, face in enumerate(index.faces) if bool(face.tzinfo) != bool(index.faces[0].tzinfo)
            )
            problem = "differs from the first row in having an offset or not"
            raise index.fault(row, problem, "Give all one, or set horizon.timezone")
        return index.on(zone)

    def whole(self) -> dict[_Table, list[int]]:
        """All tables must have the same times. Typical days and ambiguous dates give no start."""
        rows = {table: self._in_order(table[0], times) for table, times in self._times.items()}
        leaps = [
            own for table, times in self._times.items() for own in self._leaps(table[0], times, rows[table])
        ]
        leader = min(self._times, key=lambda table: bool(table[0].doubt))
        wanted = [self._times[leader][row] for row in rows[leader]]
        for table in self._times:
            self._require_same_times(table, rows[table], leader[0], rows[leader], wanted)
        doubts = [f"{leader[0].origin.source}: {leader[0].doubt}"] * bool(leader[0].doubt) + leaps
        if doubts:
            warn(doubts[0], "results have no dates.")
        elif self._step and wanted[0]:
            self._state(wanted[0])
        return rows

    def _require_same_times(
        self,
        table: _Table,
        rows: list[int],
        leader: TimeIndex,
        leading: list[int],
        wanted: list[datetime | None],
    ) -> None:
        index, times = table[0], [self._times[table][row] for row in rows]
        if times == wanted or (
            index.swapped and set(self._on_its_clock(index.swapped, table[1])) == set(wanted)
        ):
            return
        if len(times) != len(wanted):
            spans = (
                f"{own.origin.source} has {len(kept):,} from {own.text(kept[0])}"
                for own, kept in ((leader, leading), (index, rows))
            )
            problem = f"is missing, and the series differ in their periods: {', '.join(spans)}"
            raise InputError(
                self._raw.fault(("horizon", "start"), problem, "Pick a window with start and end")
            )
        k = next(k for k, pair in enumerate(zip(times, wanted, strict=True)) if pair[0] != pair[1])
        problem = f"{index.text(rows[k])} stands where {leader.origin.source} has {leader.text(leading[k])}"
        remedy = f"Pick the times that both have with horizon.start and end. {BY_ROW}"
        raise index.fault(rows[k], problem, remedy)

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

    def _leaps(self, index: TimeIndex, times: list[Any], rows: list[int]) -> list[str]:
        """Whole days may be left out between typical ones. Any other gap would shift what follows it.

        Days are typical if they have weights, or if more are left out than are given.
        """
        leaps, step = [], index.step or timedelta()
        is_sample = times[rows[-1]] - times[rows[0]] + step > 2 * len(rows) * step
        is_typical = is_sample or self._raw.get(("horizon", "cost_weight")) is not None
        for earlier, later in pairwise(rows):
            if times[later] - times[earlier] == step:
                continue
            words = f"{index.text(later)} follows {index.text(earlier)}"
            on_the_clock = index.faces[later].replace(tzinfo=None) - index.faces[earlier].replace(tzinfo=None)
            is_whole_days = on_the_clock >= step and not (on_the_clock - step) % _DAY
            if not (is_whole_days and index.faces[later].time() == index.faces[rows[0]].time()):
                remedy = f"List every period once. {_SUMMER_TIME}"
                raise index.fault(later, f"{words}, which is not one period", remedy)
            if not (is_typical or on_the_clock == step):
                remedy = (
                    "Add the missing days. If those given are typical days, give them a horizon.cost_weight"
                )
                raise index.fault(later, f"{words}, which is not one period", remedy)
            leaps.append(f"{index.origin.source}: there is a gap, as {words}")
        return leaps

    def picked(self, start: datetime | None, end: datetime | None) -> dict[_Table, list[int]]:
        for index, _ in self._times:
            if index.doubt:
                raise index.fault(
                    None, index.doubt, 'Write the dates with the year first, as in "2025-01-06"'
                )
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
