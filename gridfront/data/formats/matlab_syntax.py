"""Splits the text of a MATLAB file into statements."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

# Stands in for the line break of a continued line, so that lines can still be counted.
CONTINUED = "\v"

_STRING = r"""(?<![\w\])}.'])'(?:[^'\n]|'')*'|"[^"\n]*\""""
_BLOCK_COMMENT = re.compile(r"^[ \t]*%\{[ \t]*$.*?^[ \t]*%\}[ \t]*$", re.MULTILINE | re.DOTALL)
_LINE_NOISE = re.compile(rf"(?=['\"%.])(?:({_STRING})|%[^\n]*|\.\.\.[^\n]*\n)")
_INSIDE = re.compile(rf"(?=['\"\[\](){{}}])(?:{_STRING}|.)")
_OUTSIDE = re.compile(rf"{_STRING}|[\[\](){{}};,\n]")


@dataclass(frozen=True)
class Statement:
    line: int
    text: str


def count_lines(text: str) -> int:
    return text.count("\n") + text.count(CONTINUED)


def statements(source: str) -> Iterator[Statement]:
    """Comments are removed. A bracket left open takes the rest of the file into its statement."""
    text = _BLOCK_COMMENT.sub(lambda block: "\n" * block[0].count("\n"), source)
    text = _LINE_NOISE.sub(lambda noise: noise[1] or ("" if noise[0][0] == "%" else CONTINUED), text) + "\n"
    start, position, depth, line = 0, 0, 0, 1
    while mark := (_INSIDE if depth else _OUTSIDE).search(text, position):
        position = mark.end()
        if mark[0] in "[({":
            depth += 1
        elif mark[0] in "])}":
            depth = max(depth - 1, 0)
        elif mark[0] in ";,\n":
            if statement := text[start : mark.start()].strip():
                yield Statement(line, statement)
            line += count_lines(text[start:position])
            start = position
    if text[start:].strip():
        yield Statement(line, text[start:].strip())
