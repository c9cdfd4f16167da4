"""Overrides of single keys of a case, as given by --set KEY=VALUE."""

import json
import re
import tomllib
from collections.abc import Sequence
from typing import Any

import numpy as np

from gridfront.data.errors import bad_input, choose_from
from gridfront.data.raw_document import Origin, RawDocument, entry_name
from gridfront.data.record import KeyPath, Record
from gridfront.data.schema import record_at, takes_series

_SOURCE = "--set"
_FIGURES = re.compile(r"[-+.,\deE\[\] ]+")


def parse_override(text: str) -> tuple[str, object]:
    """Split KEY=VALUE. The value is read as TOML, or else taken as plain text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals and value):
        raise bad_input(_SOURCE, text, "is not KEY=VALUE", "Write it like demand.scale=1.1")
    spelt = value.lower() if value in ("True", "False") else value
    if _FIGURES.fullmatch(value):
        # TOML wants a digit on either side of a point.
        spelt = re.sub(r"\.(?!\d)", ".0", re.sub(r"(?<!\d)\.(?=\d)", "0.", value))
    try:
        return key, tomllib.loads(f"value = {spelt}")["value"]
    except (ValueError, RecursionError):
        return key, value


def apply_override(raw: RawDocument, key: str, value: object, origin: Origin | None = None) -> None:
    origin = origin or Origin(f"{raw.source} with {_SOURCE}", key)
    for path in _paths(raw, key, origin):
        raw.put(path, plain(value), origin)


def is_product(key: str) -> bool:
    """Whether it is KEY* of KEY*=FACTOR."""
    return key.endswith("*") and not key.endswith(".*")


def multiply(raw: RawDocument, record: type[Record], key: str, factor: Any, origin: Origin | None) -> None:
    """A key that is not given counts with its default. Of all entries of a list, one must have a figure."""
    origin = origin or Origin(f"{raw.source} with {_SOURCE}", key)
    if type(factor := plain(factor)) not in (int, float):
        raise bad_input(
            origin.source, key, f"{factor!r:.60} is no number", "Write it like demand.load_mw*=1.1"
        )
    is_done = False
    for path in _paths(raw, key.removesuffix("*").strip(), origin):
        holder, field, value = record_at(record, path[:-1]), str(path[-1]), raw.get(path)
        if field not in holder.model_fields:
            raise bad_input(
                origin.source, key, f"{field} is not a key", choose_from(field, holder.model_fields)
            )
        value = holder.model_fields[field].default if value is None else value
        if isinstance(value, list) and takes_series(holder, field):
            # In place, as a series is known by its list until it is put on the horizon.
            value[:] = [factor * cell if type(cell) in (int, float) else cell for cell in value]
        elif type(value) in (int, float):
            raw.put(path, factor * value, origin)
        elif value is not None:
            raise bad_input(origin.source, key, "is neither a number nor a series", "Set it as a whole")
        is_done |= value is not None
    if not is_done:
        raise bad_input(origin.source, key, "has no value to multiply", "Set it, with = in place of *=")


def parse_values(text: str) -> tuple[str, list[object]]:
    """Split KEY=A,B,C. A comma within brackets or quotes belongs to its value."""
    key, _, values = (part.strip() for part in text.partition("="))
    if not (key and values):
        raise bad_input("--vary", text, "is not KEY=A,B,C", "Write it like demand.scale=0.9,1,1.1")
    if any(mark in values for mark in '[{"'):
        whole = parse_override(f"{key}=[{values}]")[1]
        if not isinstance(whole, list):
            raise bad_input("--vary", text, "cannot be read", "Close each bracket, and put text in quotes")
        return key, whole
    if not all(parts := [part.strip() for part in values.split(",")]):
        raise bad_input("--vary", text, "has an empty value", "Remove the extra comma")
    return key, [parse_override(f"{key}={part}")[1] for part in parts]


def remove_key(raw: RawDocument, key: str, origin: Origin) -> None:
    given = [path for path in _paths(raw, key, origin) if raw.get(path) is not None]
    if not given:
        raise bad_input(origin.source, origin.place, f"{key} is not set", "Name a key that the case gives")
    for path in reversed(given):
        del raw.get(path[:-1])[path[-1]]


def _paths(raw: RawDocument, key: str, origin: Origin) -> list[KeyPath]:
    """A * stands for every entry of a list, unless one has that name."""
    paths: list[KeyPath] = [()]
    for word in key.split("."):
        paths = [(*path, step) for path in paths for step in _steps(raw, path, word, key, origin)]
    return paths


def _steps(raw: RawDocument, path: KeyPath, word: str, key: str, origin: Origin) -> Sequence[str | int]:
    if path and raw.get(path) is None:
        raw.put(path, {}, Origin(origin.source, ".".join(map(str, path))))
    parent = raw.get(path)
    if not isinstance(parent, dict | list):
        raise bad_input(origin.source, key, f"{path[-1]} has no parts", "Set it as a whole")
    if isinstance(parent, dict):
        return [word]
    is_every = word == "*" and word not in map(entry_name, parent)
    return range(len(parent)) if is_every else [_position(parent, word, origin)]


def _position(entries: list[Any], word: str, origin: Origin) -> int:
    names = [entry_name(entry) or "" for entry in entries]
    if word in names:
        return names.index(word)
    # Buses go by their numbers alone: a position would silently pick another bus.
    if word.isdecimal() and not any(name.isdecimal() for name in names) and 1 <= int(word) <= len(entries):
        return int(word) - 1
    remedy = choose_from(word, names) if any(names) else f"Give a position from 1 to {len(entries)}"
    raise bad_input(origin.source, origin.place, f"there is no entry {word!r}", remedy)


def plain(value: object) -> object:
    """A copy in the types that TOML gives, so that NumPy and pandas values work too."""
    if isinstance(value, dict):
        return {key: plain(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [plain(part) for part in value]
    return np.asarray(value).tolist() if hasattr(value, "__array__") else value


def toml_value(value: object) -> str:
    """A plain value on one line, as `parse_override` and a cell of a table take it."""
    if isinstance(value, dict):
        return (
            "{ "
            + ", ".join(f"{key} = {toml_value(part)}" for key, part in value.items() if part is not None)
            + " }"
        )
    if isinstance(value, list):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
