"""The files of a result, and the list by which gridfront knows which are its own to replace."""

import hashlib
import json
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from gridfront.data.errors import bad_input, some
from gridfront.report.output.folder import UNFINISHED, json_bytes, require_writable, write_files

LIST_FILE = "gridfront-files.json"
# The files of one result were moved in within this time.
_AT_ONCE_S = 5.0
_START_OF_FORMAT_1 = re.compile(
    rb'\{\s*("format_version": 1,|"feasible": \w+,\s*"values"|"case": .*,\s*"samples")'
)

# By the document of each result in a folder, and by the name of each of its files, the digests that are ours.
_Listed = dict[str, dict[str, list[str]]]


@dataclass(frozen=True)
class Output:
    """A kind of result: the `document` that holds it, and the patterns of the names of its `other` files."""

    document: str
    other: tuple[str, ...] = ()

    def require_room(self, folder: Path) -> None:
        """Fail before a long solve rather than after it."""
        require_writable(folder)
        _require_ours(folder, self._present(folder), self._listed(folder))

    def write(self, folder: Path, files: Mapping[str, bytes]) -> None:
        """Replaces the last result of its kind. Without the document, it redraws that result."""
        listed = self._listed(folder)
        _require_ours(folder, [name for name in files if os.path.lexists(folder / name)], listed)
        earlier = listed.get(self.document, {})
        kept = {name: own for name, own in earlier.items() if self.document not in files}
        digests = {name: [hashlib.sha256(content).hexdigest()] for name, content in files.items()}
        outdated = [name for name in earlier if name not in digests | kept and _lies_within(folder, name)]
        # Should the run be killed midway, either version of a file is known for ours.
        either = {name: earlier.get(name, []) + digests.get(name, []) for name in earlier | digests}
        write_files(folder, {LIST_FILE: json_bytes(listed | {self.document: either}), **files})
        with suppress(OSError):
            for name in (name for name in outdated if _is_ours(folder, name, listed)):
                (folder / name).unlink()
            for path in [*folder.glob(f"*{UNFINISHED}"), *folder.glob(f"*/*{UNFINISHED}")]:
                path.unlink()
        write_files(folder, {LIST_FILE: json_bytes(listed | {self.document: kept | digests})})

    def _present(self, folder: Path) -> list[str]:
        paths = (path for pattern in (self.document, *self.other) for path in sorted(folder.glob(pattern)))
        return list(dict.fromkeys(path.relative_to(folder).as_posix() for path in paths))

    def _listed(self, folder: Path) -> _Listed:
        listed = _read_list(folder / LIST_FILE) if os.path.lexists(folder / LIST_FILE) else {}
        return listed if self.document in listed else listed | {self.document: self._of_format_1(folder)}

    def _of_format_1(self, folder: Path) -> dict[str, list[str]]:
        """Such a result has no list. Its files are those of its names that were written with its document."""
        with suppress(OSError), (folder / self.document).open("rb") as file:
            if _START_OF_FORMAT_1.match(file.read(1000)):
                written_s = (folder / self.document).stat().st_mtime
                names = (name for name in self._present(folder) if (folder / name).is_file())
                return {
                    name: [_digest(folder / name)]
                    for name in names
                    if abs((folder / name).stat().st_mtime - written_s) <= _AT_ONCE_S
                }
        return {}


def _read_list(path: Path) -> _Listed:
    try:
        lists = json.loads(path.read_bytes())
        return {result: {name: list(own) for name, own in files.items()} for result, files in lists.items()}
    except (OSError, ValueError, AttributeError, TypeError):
        remedy = "Choose another folder, or remove this file and the results beside it"
        raise bad_input(path, "--out", "is not gridfront's list of its files", remedy) from None


def _require_ours(folder: Path, names: list[str], listed: _Listed) -> None:
    if foreign := [name for name in names if not _is_ours(folder, name, listed)]:
        problem = f"would replace what gridfront did not write, or what was changed since: {some(foreign)}"
        raise bad_input(folder, "--out", problem, "Choose another folder, or move that away")


def _is_ours(folder: Path, name: str, listed: _Listed) -> bool:
    digests = [digest for files in listed.values() for digest in files.get(name, ())]
    with suppress(OSError):
        return bool(digests) and _digest(folder / name) in digests
    return False


def _lies_within(folder: Path, name: str) -> bool:
    """A list may have come with someone else's result."""
    return (folder / name).resolve().is_relative_to(folder.resolve())


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
