"""Cases made of DataFrames."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from gridfront.data.dates.series import TimedSeries
from gridfront.data.dates.time_index import TimeIndex
from gridfront.data.errors import bad_input, choose_from
from gridfront.data.overrides import plain
from gridfront.data.raw_document import Origin, RawDocument, entry_name
from gridfront.data.record import KeyPath
from gridfront.data.schema import record_at
from gridfront.models.case import Case
from gridfront.models.files.attachments import RECORD_TABLES, Attachments
from gridfront.models.files.reader import finished_case

_SOURCE = "make_case"


def make_case(name: str = "case", *, series: Mapping[str, "pd.DataFrame"] | None = None, **keys: Any) -> Case:
    """Make a case in memory.

    Args:
        name: Shown in results.
        series: Series for many members at once. Each key is a list and a field, such as "plants.forecast_mw".
            Its DataFrame has a row for each period, and a column for each member that is to have a series.
        **keys: Those of a case file. A list such as `units` may be a DataFrame with a row for each member,
            whose index may hold the names. An empty cell leaves the default. Any series may be a pandas
            Series, and if its index has dates, they count as timestamps.

    Raises:
        InputError: The input cannot be used. The message names the field and the remedy.
    """
    frames = _Frames()
    raw = RawDocument(_SOURCE, frames.plain({"name": name} | keys, ()))
    for key, frame in (series or {}).items():
        frames.add_series(raw, key, frame)
    attachments = Attachments(Path(), {}, None)
    attachments.attach(raw)
    for own in frames.dated:
        attachments.time(raw, own)
    if frames.zones and isinstance(horizon := raw.values.setdefault("horizon", {}), dict):
        horizon.setdefault("timezone", frames.zones[0])
    return finished_case(raw, attachments)


class _Frames:
    """Turns them into plain values, and notes which series have dates."""

    def __init__(self) -> None:
        self.dated: list[TimedSeries] = []
        self.zones: list[str] = []
        self._indexes: list[tuple[pd.Index, TimeIndex]] = []

    def plain(self, value: Any, path: KeyPath) -> Any:
        if isinstance(value, pd.DataFrame):
            return self.plain(_records(value, path), path)
        if isinstance(value, pd.Series):
            index = value.index.to_timestamp() if isinstance(value.index, pd.PeriodIndex) else value.index
            if isinstance(index, pd.DatetimeIndex) and len(index):
                self.dated.append(TimedSeries(path, self._time_index(index, str(value.name or path[-1]))))
            return value.tolist()
        if isinstance(value, Mapping):
            return {key: self.plain(part, (*path, key)) for key, part in value.items()}
        if isinstance(value, list | tuple):
            return [self.plain(part, (*path, k)) for k, part in enumerate(value)]
        return value if isinstance(value, pd.Timestamp) else plain(value)

    def _time_index(self, index: pd.DatetimeIndex, name: str) -> TimeIndex:
        if index.hasnans:
            raise bad_input(_SOURCE, name, "its index lacks a time", "Give each row one")
        known = next(
            (own for other, own in self._indexes if other.dtype == index.dtype and other.equals(index)), None
        )
        if known is None:
            self.zones += filter(None, [getattr(index.tz, "key", None) or getattr(index.tz, "zone", None)])
            known = TimeIndex(Origin(_SOURCE, f"the index of {name}"), list(index.to_pydatetime()))
            self._indexes.append((index, known))
        return known

    def add_series(self, raw: RawDocument, key: str, frame: pd.DataFrame) -> None:
        *path, field = key.split(".")
        if not (isinstance(members := raw.get(tuple(path)), list) and isinstance(frame, pd.DataFrame)):
            remedy = 'Give a DataFrame under a list of the case and a field, as in "plants.forecast_mw"'
            raise bad_input(_SOURCE, f"series, {key}", "is no series of a list", remedy)
        places = {entry_name(member) or "": k for k, member in enumerate(members)}
        for name, column in frame.items():
            if str(name) not in places:
                raise bad_input(
                    _SOURCE, f"series, {key}", f"there is no member {name!r}", choose_from(str(name), places)
                )
            if field in (member := members[places[str(name)]]):
                raise bad_input(
                    _SOURCE, f"series, {key}", f"is given twice for {name}", "Keep one of the two"
                )
            member[field] = self.plain(column, (*path, places[str(name)], field))


def _records(frame: pd.DataFrame, path: KeyPath) -> list[dict[Any, Any]]:
    place = ".".join(map(str, path))
    if path not in RECORD_TABLES or frame.columns.has_duplicates:
        problem = "has a column twice" if path in RECORD_TABLES else "is no list of records"
        raise bad_input(
            _SOURCE, place, problem, "Give a DataFrame only for a list, and a Series for a series"
        )
    key = "name" if "name" in record_at(Case, path).model_fields else "id" if path[-1] == "buses" else None
    if key and key not in frame and (frame.index.name or not isinstance(frame.index, pd.RangeIndex)):
        frame = frame.rename_axis(key).reset_index()
    return [
        {
            field: _cell(field, cell)
            for field, cell in row.items()
            if not (pd.api.types.is_scalar(cell) and pd.isna(cell))
        }
        for row in frame.to_dict("records")
    ]


def _cell(field: Any, cell: Any) -> Any:
    """pandas makes floats of a column of whole numbers once it has an empty cell."""
    if field == "name" and isinstance(cell, int):
        return str(cell)
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell
