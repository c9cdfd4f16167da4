"""From a name or a file to a case."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path

from gridfront.data.attachments import attach_tables
from gridfront.data.builtin import builtin_files
from gridfront.data.case import CASE_FORMAT_VERSION, Case
from gridfront.data.draft import Draft
from gridfront.data.errors import bad_input, choose_from
from gridfront.data.formats.pglib_uc import pglib_uc_draft
from gridfront.data.grid_file import FILE_KEYS, NETWORK_SUFFIXES
from gridfront.data.overrides import apply_override
from gridfront.data.text import read_text


def read_case(source: str | os.PathLike[str], overrides: Mapping[str, object] | None = None) -> Case:
    path = _locate(source)
    if path.suffix.lower() in NETWORK_SUFFIXES:
        draft = Draft(str(path), {"network": {"file": path.name}})
    else:
        draft = pglib_uc_draft(path) if path.suffix.lower() == ".json" else _toml_draft(path)
    draft.values.setdefault("name", path.stem)
    # These say how the network file is read, and all others change what has been read.
    overrides = dict(overrides or {})
    for key in filter(overrides.__contains__, FILE_KEYS):
        apply_override(draft, key, overrides.pop(key))
    attach_tables(draft, path.parent)
    for key, value in overrides.items():
        apply_override(draft, key, value)
        attach_tables(draft, path.parent)
    return draft.validated(Case)


def _locate(source: str | os.PathLike[str]) -> Path:
    builtin = builtin_files()
    if isinstance(source, str) and source in builtin:
        return builtin[source]
    path = Path(source)
    if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on an over-long name)
        remedy = f"Give the path of a case file, or a built-in name. {choose_from(str(source), builtin)}"
        raise bad_input(source, "", "is neither a file nor a built-in case", remedy)
    if path.suffix.lower() not in (".toml", ".json", *NETWORK_SUFFIXES):
        raise bad_input(
            path, "", "is not a kind of file that holds a case", "Give a .toml, .m, .raw or .json file"
        )
    return path


def _toml_draft(path: Path) -> Draft:
    try:
        values = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise bad_input(path, "", f"is not valid TOML: {error}", "Mend the syntax at that place") from None
    version = values.get("format_version")
    if isinstance(version, int) and version > CASE_FORMAT_VERSION:
        problem = f"{version} is newer than this gridfront reads ({CASE_FORMAT_VERSION})"
        raise bad_input(path, "format_version", problem, "Upgrade gridfront")
    return Draft(str(path), values)
