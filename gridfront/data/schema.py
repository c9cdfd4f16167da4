"""The keys of a case: which record holds each, what it takes, and what it means."""

import inspect
import tomllib
import typing
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from gridfront.data.record import IS_SERIES, KeyPath, Record


def record_at(record: type[Record], path: KeyPath) -> type[Record]:
    for key in path:
        # A key that is no field names an entry of a list or a mapping.
        if isinstance(key, str) and key in record.model_fields:
            record = records_in(record.model_fields[key].annotation)[0]
    return record


def listed_fields(record: type[Record]) -> list[str]:
    return sorted(record.model_fields, key=lambda field: field in record.listed_last)


def records_in(annotation: Any) -> list[type[Record]]:
    return [part for part in _parts(annotation) if isinstance(part, type) and issubclass(part, Record)]


@cache
def takes_series(record: type[Record], field: str) -> bool:
    info = record.model_fields[field]
    return any(part is IS_SERIES for part in [*info.metadata, *_parts(info.annotation)])


@cache
def takes_list(record: type[Record], field: str) -> bool:
    parts = _parts(record.model_fields[field].annotation)
    return any(typing.get_origin(part) is tuple for part in parts) and not takes_series(record, field)


@cache
def takes_text(record: type[Record], field: str) -> bool:
    info = record.model_fields.get(field)
    parts = [] if info is None else _parts(info.annotation)
    return str in parts and not (int in parts or float in parts) and not takes_list(record, field)


@cache
def takes_number_or_name(record: type[Record], field: str) -> bool:
    return field in record.model_fields and {int, str} <= {
        part for part in _parts(record.model_fields[field].annotation) if isinstance(part, type)
    }


def key_takes_text(record: type[Record], key: str) -> bool:
    """Of a key with dots, which may be one that does not exist."""
    first, _, rest = key.partition(".")
    inner = records_in(record.model_fields[first].annotation) if first in record.model_fields else []
    return bool(inner and key_takes_text(inner[0], rest)) if rest else takes_text(record, first)


def series_in(record: type[Record], values: Any, path: KeyPath = ()) -> Iterator[tuple[KeyPath, Any]]:
    """Each series that is more than a number, in a record or in the raw document that is to become one."""
    if isinstance(values, list | tuple):
        for index, entry in enumerate(values):
            yield from series_in(record, entry, (*path, index))
    elif isinstance(values, Record | dict):
        given = values if isinstance(values, dict) else vars(values)
        for field, inner in _ways_to_series(record):
            if inner is not None:
                yield from series_in(inner, given.get(field), (*path, field))
            elif not isinstance(given.get(field), float | int | None):
                yield (*path, field), given[field]


def meaning(record: type[Record], field: str) -> str:
    """From meanings.toml beside the record's module, with the key's choices if it has a fixed few."""
    info = record.model_fields[field]
    text = info.description or next(
        own[field] for base in record.__mro__ if field in (own := _meanings(base))
    )
    literals = (part for part in _parts(info.annotation) if typing.get_origin(part) is typing.Literal)
    choices = [str(choice) for literal in literals for choice in typing.get_args(literal)]
    return f"{text} ({', '.join(choices)})" if len(choices) > 1 else text


@cache
def _ways_to_series(record: type[Record]) -> list[tuple[str, type[Record] | None]]:
    """The fields that take a series, with None, and those that lead to one, with their record."""
    ways: list[tuple[str, type[Record] | None]] = []
    for field, info in record.model_fields.items():
        ways += [(field, None)] * takes_series(record, field)
        ways += [(field, inner) for inner in records_in(info.annotation) if _ways_to_series(inner)]
    return ways


def _parts(annotation: Any) -> list[Any]:
    return [annotation, *(inner for part in typing.get_args(annotation) for inner in _parts(part))]


@cache
def _meanings(record: type) -> dict[str, str]:
    path = Path(inspect.getfile(record)).with_name("meanings.toml")
    return tomllib.loads(path.read_text("utf-8")).get(record.__name__, {}) if path.is_file() else {}
