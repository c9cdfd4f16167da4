"""The one place where an input file becomes text."""

import codecs
from pathlib import Path

from gridfront.data.errors import bad_input

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, fallback: str | None = None) -> str:
    """The file's text with plain line ends. It is UTF-8 unless a byte-order mark says otherwise.

    `fallback` is the encoding to take for a file that is not UTF-8.
    """
    try:
        raw = path.read_bytes()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or str(error)
        raise bad_input(path, "", f"cannot be read ({reason})", "Check the file's name and folder") from None
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        if fallback is None:
            line = raw.count(b"\n", 0, error.start) + 1
            raise bad_input(path, f"line {line}", "is not UTF-8 text", "Save the file as UTF-8") from None
        text = raw.decode(fallback)
    if "\0" in text:
        raise bad_input(path, "", "is not a text file", "Save it as UTF-8 text")
    return text.replace("\r\n", "\n").replace("\r", "\n")
