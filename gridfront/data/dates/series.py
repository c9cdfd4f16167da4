"""Puts the series that have times on the periods of the horizon. Nothing is ever filled in."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo

from gridfront.data.dates.period import require_period, take_period
from gridfront.data.dates.time_index import TimeIndex
from gridfront.data.dates.undated import BY_ROW, Undated
from gridfront.data.dates.window import dated_rows_of_horizon, stated_horizon
from gridfront.data.raw_document import RawDocument
from gridfront.data.record import Conflict, KeyPath
from gridfront.data.records.horizon import Horizon
from gridfront.data.times import moment_text

# Times of day that differ by less than this share of a period are the same.
_SAME = 0.2


@dataclass(frozen=True, eq=False)
class TimedSeries:
    """`zone` is that of its own times, if the case gives it one."""

    path: KeyPath
    index: TimeIndex | Undated
    zone: tzinfo | None = None


def match_times(raw: RawDocument, series: Sequence[TimedSeries]) -> None:
    """Cuts each series to the horizon's rows, in order of time. The horizon gets its period and start."""
    indexes = list(dict.fromkeys(own.index for own in series))
    undated = [index for index in indexes if isinstance(index, Undated)]
    for index in indexes:
        if isinstance(index, TimeIndex) and index.is_monthly:
            remedy = f"Give each month's hours in horizon.cost_weight. {BY_ROW}"
            raise index.fault(1, "the rows are months, which differ in length", remedy)
    steps = [step for index in indexes if (step := index.time_step())]
    take_period(raw, steps)
    if (horizon := stated_horizon(raw, "period", "period_h")) is None:
        return
    require_period(horizon.period_h, steps)
    dated = {(own.index, own.zone): None for own in series if isinstance(own.index, TimeIndex)}
    rows = dated_rows_of_horizon(raw, list(dated)) if dated else {}
    horizon = stated_horizon(raw, "period", "period_h", "start", "timezone") or horizon
    orders = {index: _order(index, horizon) for index in undated}
    _require_one_start(undated, horizon)
    for own in series:
        if kept := orders[own.index] if isinstance(own.index, Undated) else rows.get((own.index, own.zone)):
            _keep(raw, own.path, kept)


def _keep(raw: RawDocument, path: KeyPath, rows: list[int]) -> None:
    values, origin = raw.get(path), raw.origins.get(path)
    raw.get(path[:-1])[path[-1]] = [values[row] for row in rows]
    if origin and origin.lines:
        raw.origins[path] = replace(origin, lines=[origin.lines[row] for row in rows])


def _order(index: Undated, horizon: Horizon) -> list[int]:
    """Clock times may skip or repeat an hour where the horizon's clocks do."""
    if index.kind == "clock" and horizon.timezone and index.misplaced_rows():
        shown_h = [_hour_of_day(time) for time in _starts(horizon, len(index.figures))]
        if shown_h == [(own - horizon.period_h * index.marks_ends) % 24 for own in index.figures]:
            return list(range(len(shown_h)))
    return index.order()


def _require_one_start(indexes: Sequence[Undated], horizon: Horizon) -> None:
    """Tables that show a time of day must begin at the same one: the horizon's, if that has a start."""
    period_h, starts = horizon.period_h, _starts(horizon, 1)
    known_h = [_hour_of_day(time) for time in starts]
    where = f"the horizon begins at {moment_text(starts[0])}" if starts else ""
    for index in sorted(indexes, key=lambda own: own.kind != "clock"):
        if not (own_h := _first_hours(index, period_h, is_beside_dates=bool(starts))):
            continue
        shared_h = [a for a in own_h if any(abs((a - b + 12) % 24 - 12) < _SAME * period_h for b in known_h)]
        first = index.cells[index.first_row]
        if known_h and not shared_h:
            remedy = f"Give tables of the same times. {BY_ROW}"
            raise index.fault(index.first_row, f"the series begins at {first}, but {where}", remedy)
        known_h, where = shared_h or own_h, where or f"{index.origin.source} begins at {first}"


def _first_hours(index: Undated, period_h: float, *, is_beside_dates: bool) -> list[float]:
    """The times of day at which its first period may begin. There are none if it does not tell."""
    step = index.time_step()
    if index.kind == "clock":
        may_end = index.marks_ends or (index.first_h == period_h and index.figures[~index.first_row] == 0)
        return [index.first_h] * (not index.marks_ends) + [index.first_h - period_h] * may_end
    if (
        index.kind == "months"
        or step is None
        or step.kind == "open"
        or (step.kind == "count" and period_h != 1)
    ):
        return []
    if not index.counts_from_the_start:
        return [index.first_h, index.first_h - period_h]
    is_a_day_by_the_clock = (
        index.kind == "hours" and len(index.figures) * period_h >= 24 and not is_beside_dates
    )
    return [index.first_h, 0.0] if is_a_day_by_the_clock else []


def _starts(horizon: Horizon, periods: int) -> list[datetime]:
    """The validation of the case will report what is wrong with them."""
    try:
        return horizon.starts(periods)
    except Conflict:
        return []


def _hour_of_day(time: datetime) -> float:
    return time.hour + time.minute / 60 + time.second / 3600
