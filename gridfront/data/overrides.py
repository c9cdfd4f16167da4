"""Overrides of single keys of a case, as given by --set KEY=VALUE."""

import json
import re
import tomllib
from collections.abc import Sequence
from typing import Any

import numpy as np

from gridfront.data.errors import bad_input, choose_from
from gridfront.data.raw_document import Origin, RawDocument, entry_name
from gridfront.data.record import KeyPath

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
