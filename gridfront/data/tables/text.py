"""The one place where an input file becomes text."""

import json
import re
import stat
from pathlib import Path
from typing import Any

from gridfront.data import limits
from gridfront.data.errors import InputError, bad_input, some, warn


def read_bytes(path: Path, most_bytes: int = limits.FILE_BYTES) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise OSError("it is not a file")
        raw = path.read_bytes() if status.st_size <= most_bytes else None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or str(error)
        raise bad_input(path, "", f"cannot be read ({reason})", "Check the file's name and folder") from None
    if raw is None:
        raise bad_input(path, "", f"is larger than the limit of {most_bytes >> 20} MB", "Give a smaller file")
    return raw


def read_text(path: Path, code_page: str | None = None, most_bytes: int = limits.FILE_BYTES) -> str:
    """The file's text with plain line ends. A `code_page` is for a file that is not Unicode."""
    import chardet  # Slow to import.

    raw = read_bytes(path, most_bytes)
    encoding = chardet.detect(raw, max_bytes=len(raw) + 1, prefer_superset=True)["encoding"] or "utf-8"
    is_guess = not (raw.isascii() or encoding.lower().startswith("utf"))
    encoding = code_page if is_guess and code_page else encoding
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise bad_input(path, f"line {line}", f"is not text in {encoding}", "Save it as UTF-8 text") from None
    if is_guess and not code_page:
        words = list(
            dict.fromkeys(word for word in re.split(r"[\s,;]", text[:100_000]) if not word.isascii())
        )
        remedy = 'If that is wrong, save it as UTF-8, or give its case a key such as encoding = "cp1251".'
        warn(path, f"is not UTF-8, and was read as {encoding}, which gives {some(words, 3):.80}. {remedy}")
    # Fixed-width exports end a cell with NULs.
    if "\0" in text and "\0" in (text := re.sub(r'(?<=\w)\0+(?=[",;\t\r\n])', "", text)):
        raise bad_input(path, "", "is not a text file", "Save it as UTF-8 text")
    # Old Windows programs end a file with Ctrl-Z, and some write the mark twice.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").strip("\x1a\ufeff")


def read_json(path: Path, most_bytes: int = limits.FILE_BYTES) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        for key, value in pairs:
            if key in entries:
                raise bad_input(path, key, "appears twice in one object", "Keep one, or rename the other")
            entries[key] = value
        return entries

    text = read_text(path, most_bytes=most_bytes)
    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise bad_input(path, "", f"is not valid JSON: {error}", "Mend the syntax at that place") from None
