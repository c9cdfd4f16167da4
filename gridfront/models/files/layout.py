"""A case taken apart into keys and tables, as a user would write it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from gridfront.data.overrides import toml_value
from gridfront.data.raw_document import Origin, RawDocument
from gridfront.data.record import KeyPath, Record
from gridfront.data.records.case import Case
from gridfront.data.records.setting import CASE_FORMAT_VERSION
from gridfront.data.schema import listed_fields, meaning, record_at, records_in
from gridfront.models.files.attachments import LOSS_MATRIX, RECORD_TABLES, SCENARIOS, series_paths
from gridfront.models.files.schedule_table import hour_column, time_columns

_NOWHERE = Origin("", "")


@dataclass(frozen=True)
class Key:
    """`columns` has the meaning of each column, where the value names a table of records."""

    path: tuple[str, ...]
    value: Any
    meaning: str
    columns: dict[str, str] = field(default_factory=dict)


class Layout:
    """Keys name their tables with `suffix` added."""

    def __init__(self, case: Case, suffix: str) -> None:
        given = case.model_dump(mode="json", exclude_unset=True, exclude_none=True)
        given["demand"] = given.get("demand", {}) | {"scale": case.demand.scale}
        self._case, self._suffix = case, suffix
        self._raw = RawDocument("", {"format_version": CASE_FORMAT_VERSION} | given)
        self._column_meanings: dict[KeyPath, dict[str, str]] = {}
        self.tables: dict[str, dict[str, list[Any]]] = {}
        self._take_series()
        for path in filter(self._raw.get, RECORD_TABLES):
            self._take_records(path)
        if case.network.losses:
            names = case.loss_names
            columns = map(list, zip(*case.network.losses.b_per_mw, strict=True))
            self._take(
                LOSS_MATRIX,
                "losses",
                {"" if "unit" in names else "unit": names} | dict(zip(names, columns, strict=True)),
            )
        if case.uncertainty.scenarios:
            self._take_scenarios()

    def keys(self, path: tuple[str, ...] = ()) -> Iterator[Key]:
        """A section's own keys come before those of the sections within it."""
        record, values = record_at(type(self._case), path), self._raw.get(path)
        sections = [
            k
            for k, v in values.items()
            if isinstance(v, dict) and records_in(record.model_fields[k].annotation)
        ]
        for key in (key for key in values if key not in sections):
            yield Key(
                (*path, key), values[key], meaning(record, key), self._column_meanings.get((*path, key), {})
            )
        for key in sections:
            yield from self.keys((*path, key))

    def _take(self, path: KeyPath, name: str, columns: dict[str, list[Any]]) -> None:
        self.tables[name] = columns
        self._raw.put(path, name + self._suffix, _NOWHERE)

    def _take_series(self) -> None:
        for path in series_paths(self._raw):
            if isinstance(values := self._raw.get(path), list):
                if "series" not in self.tables:
                    self.tables["series"] = time_columns(self._case)
                self.tables["series"][column := self._column_name(path)] = values
                self._raw.put(path, {"file": f"series{self._suffix}", "column": column}, _NOWHERE)

    def _column_name(self, path: KeyPath) -> str:
        """The key, after the name of each entry on the way. One without a name goes by list and place."""
        owners = [
            str(self._raw.get((*path[: k + 1], "name")) or f"{path[k - 1]}{step + 1}")
            for k, step in enumerate(path)
            if isinstance(step, int)
        ]
        name = ".".join([*owners, str(path[-1])])
        return f"{path[0]}.{name}" if name in self.tables["series"] else name

    def _take_records(self, path: KeyPath) -> None:
        records, record = self._raw.get(path), record_at(type(self._case), path)
        fields = [name for name in listed_fields(record) if any(name in own for own in records)]
        self._column_meanings[path] = {name: meaning(record, name) for name in fields}
        self._take(
            path, str(path[-1]), {name: [_cell(record, own, name) for own in records] for name in fields}
        )

    def _take_scenarios(self) -> None:
        """They stay among the keys unless all give the same series."""
        case, scenarios = self._case, self._case.uncertainty.scenarios
        series = [
            {plant.name: plant.output_mw for plant in s.plants}
            | ({} if s.load_mw is None else {"load_mw": s.load_mw})
            for s in scenarios
        ]
        if all(own.keys() == series[0].keys() for own in series) and len({s.name for s in scenarios}) == len(
            series
        ):
            columns: dict[str, list[Any]] = {
                "scenario": [s.name for s in scenarios for _ in range(case.periods)],
                "weight": [s.weight for s in scenarios for _ in range(case.periods)],
                "hour": hour_column(case)["hour"] * len(scenarios),
            }
            columns |= {
                name: [mw for own in series for mw in case.per_period(own[name]).tolist()]
                for name in series[0]
            }
            self._take(SCENARIOS, "scenarios", columns)


def _cell(record: type[Record], values: dict[str, Any], name: str) -> Any:
    value = values.get(name, record.model_fields[name].default)
    if isinstance(value, list | tuple | dict):
        return toml_value(value) if value else None
    return str(value) if value in (-math.inf, math.inf) else value
