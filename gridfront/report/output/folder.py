"""Writing files into a folder so that a failure leaves what was there whole."""

import csv
import io
import json
import os
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from gridfront.data.errors import InputError, bad_input
from gridfront.data.tables.sheets import as_text_cell

Columns = Mapping[str, Sequence[float | str | None]]


def require_writable(folder: Path) -> None:
    """Fail before a long solve rather than after it."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise _unwritable(folder, f"{str(nearest)!r} is not a folder that can be written to")


def write_files(folder: Path, files: Mapping[str, bytes], outdated: Iterable[Path] = ()) -> None:
    """Write all files aside, then move them in, in order. Other files in the folder are left alone."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as aside:
            for index, (name, content) in enumerate(files.items()):
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                if (folder / name).is_dir():
                    raise _unwritable(folder, f"{name} is a folder")
                Path(aside, str(index)).write_bytes(content)
            for index, name in enumerate(files):
                Path(aside, str(index)).replace(folder / name)
        for path in set(outdated) - {folder / name for name in files}:
            path.unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(folder, error.strerror or str(error)) from None


def point_file(subfolder: str, index: int) -> str:
    return f"{subfolder}/point_{index:03d}.csv"


def earlier_files(folder: Path, document: str, names: Iterable[str], subfolder: str) -> list[Path]:
    """What an earlier result may have left, which would pass for part of the new one."""
    if not (folder / document).is_file():
        return []
    points = [
        path for path in folder.glob(f"{subfolder}/point_*.csv") if path.stem[len("point_") :].isdecimal()
    ]
    return [*points, *(folder / name for name in names)]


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
