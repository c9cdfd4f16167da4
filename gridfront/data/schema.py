"""The keys of a case: which record holds each, and what it means."""

import tomllib
import typing
from functools import cache
from pathlib import Path
from typing import Any

from gridfront.data.record import KeyPath, Record


def record_at(record: type[Record], path: KeyPath) -> type[Record]:
    for key in path:
        # A key that is no field names an entry of a list or a mapping.
        if isinstance(key, str) and key in record.model_fields:
            record = records_in(record.model_fields[key].annotation)[0]
    return record


def records_in(annotation: Any) -> list[type[Record]]:
    if isinstance(annotation, type) and issubclass(annotation, Record):
        return [annotation]
    return [record for part in typing.get_args(annotation) for record in records_in(part)]


def meaning(record: type[Record], field: str) -> str:
    """With its choices, if it has a fixed few."""
    text = next(own[field] for base in record.__mro__ if field in (own := _meanings().get(base.__name__, {})))
    choices = _choices(record.model_fields[field].annotation)
    return f"{text} ({', '.join(choices)})" if len(choices) > 1 else text


def _choices(annotation: Any) -> list[str]:
    if typing.get_origin(annotation) is typing.Literal:
        return list(map(str, typing.get_args(annotation)))
    return [choice for part in typing.get_args(annotation) for choice in _choices(part)]


@cache
def _meanings() -> dict[str, dict[str, str]]:
    return tomllib.loads(Path(__file__).with_name("meanings.toml").read_text("utf-8"))
