"""The one place where an input file becomes text."""

import codecs
import json
import re
import stat
from collections.abc import Collection
from pathlib import Path
from typing import Any

from gridfront.data import limits
from gridfront.data.errors import InputError, bad_input, some, warn
from gridfront.data.tables.code_pages import likeliest_page, spelling_page

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_STRAY = re.compile("[\udc80-\udcff]")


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


def read_text(
    path: Path, fallback: str | None = None, names: Collection[str] = (), most_bytes: int = limits.FILE_BYTES
) -> str:
    """The file's text with plain line ends.

    A file that is neither Unicode nor given a `fallback` is in the code page that spells `names`, or else
    in the likeliest.
    """
    raw = read_bytes(path, most_bytes)
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None) or _unmarked_utf_16(raw)
    try:
        text = raw.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked or b"\0" in raw:
            line = raw.count(b"\n", 0, error.start) + 1
            raise bad_input(path, f"line {line}", "is not text", "Save the file as UTF-8 text") from None
        text = _decoded(path, raw, fallback) if fallback else _from_code_page(path, raw, names)
    # Fixed-width exports end a cell with NULs.
    if "\0" in text and "\0" in (text := re.sub(r'(?<=\w)\0+(?=[",;\t\r\n])', "", text)):
        raise bad_input(path, "", "is not a text file", "Save it as UTF-8 text")
    # Old Windows programs end a file with Ctrl-Z, and some write the mark twice.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").strip("\x1a\ufeff")


def _unmarked_utf_16(raw: bytes) -> str | None:
    """Digits and Latin letters leave every other byte zero."""
    even, odd = (raw[start:2000:2].count(0) for start in (0, 1))
    return None if abs(even - odd) <= min(len(raw), 2000) // 4 else "utf-16-be" if even > odd else "utf-16-le"


def _decoded(path: Path, raw: bytes, page: str) -> str:
    try:
        return raw.decode(page)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        remedy = "Name another encoding, or save the file as UTF-8"
        raise bad_input(path, f"line {line}", f"is not text in {page}", remedy) from None


def _from_code_page(path: Path, raw: bytes, names: Collection[str]) -> str:
    if page := spelling_page(raw, names):
        return raw.decode(page, errors="replace")
    mixed = raw.decode("utf-8", errors="surrogateescape")
    strays = len(_STRAY.findall(mixed))
    if len(re.findall("[\xa0-\u017f]", mixed)) >= strays or len(re.findall("[^\0-\x7f]", mixed)) > 4 * strays:
        text, page = _STRAY.sub(_as_western, mixed), "UTF-8 with stray letters in cp1252"
    else:
        text = raw.decode(page := likeliest_page(raw), errors="backslashreplace")
    words = list(dict.fromkeys(word for word in re.split(r"[\s,;]", text[:100_000]) if not word.isascii()))
    remedy = 'If that is wrong, save it as UTF-8, or give its case a key such as encoding = "cp1251".'
    warn(path, f"is not UTF-8, and was read as {page}, which gives {some(words, 3):.80}. {remedy}")
    return text


def _as_western(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "backslashreplace")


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
