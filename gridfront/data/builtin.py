"""The cases that ship with the package, one folder each."""

import tomllib
from dataclasses import dataclass
from pathlib import Path

_FOLDER = Path(__file__).parent / "cases"


@dataclass(frozen=True)
class BuiltinCase:
    name: str
    description: str
    source: str


def builtin_files() -> dict[str, Path]:
    return {path.parent.name: path for path in sorted(_FOLDER.glob("*/case.toml"))}


def builtin_cases() -> list[BuiltinCase]:
    documents = {name: tomllib.loads(path.read_text("utf-8")) for name, path in builtin_files().items()}
    return [BuiltinCase(name, doc["description"], doc["source"]) for name, doc in documents.items()]
