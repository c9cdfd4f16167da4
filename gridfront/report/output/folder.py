"""Writing files into a folder so that a failure leaves what was there whole."""

import csv
import io
import json
import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from gridfront.data.errors import InputError, bad_input
from gridfront.data.tables.sheets import as_text_cell

Columns = Mapping[str, Sequence[float | str | None]]

UNFINISHED = ".gridfront-part"


def require_writable(folder: Path) -> None:
    """Fail before a long solve rather than after it."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise _unwritable(folder, f"{str(nearest)!r} is not a folder that can be written to")


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Writes each file beside its place, then moves them all in, in order."""
    asides = {name: folder / f"{name}{UNFINISHED}" for name in files}
    try:
        for name, content in files.items():
            asides[name].parent.mkdir(parents=True, exist_ok=True)
            if (folder / name).is_dir():
                raise _unwritable(folder, f"{name} is a folder")
            asides[name].write_bytes(content)
        for name, aside in asides.items():
            aside.replace(folder / name)
    except OSError as error:
        raise _unwritable(folder, error.strerror or str(error)) from None
    finally:
        for aside in asides.values():
            with suppress(OSError):
                aside.unlink()


def file_stem(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9-]+", "-", name)[:40]


def point_file(subfolder: str, index: int) -> str:
    return f"{subfolder}/point_{index:03d}.csv"


def point_files(subfolder: str) -> str:
    """The pattern of their names."""
    return f"{subfolder}/point_[0-9][0-9]*[0-9].csv"


def json_bytes(document: object) -> bytes:
    return (json.dumps(document, indent=1, allow_nan=False) + "\n").encode()


def csv_bytes(columns: Columns) -> bytes:
    text = io.StringIO()
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    cells = ([as_text_cell(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(cells)
    return text.getvalue().encode()


def _unwritable(folder: Path, reason: str) -> InputError:
    return bad_input(folder, "--out", f"cannot be written: {reason}", "Choose another folder")
