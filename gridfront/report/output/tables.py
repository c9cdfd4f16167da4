"""Columns as rows of text, as records and as LaTeX."""

import math
from collections.abc import Iterable, Sequence

from gridfront.report.output.folder import Columns

Cell = float | str | None

_LATEX = str.maketrans(
    {mark: "\\" + mark for mark in "&%$#_{}"}
    | {"[": "{[}", "]": "{]}", "*": "{*}", "\n": " ", "\r": " "}
    | {
        mark: f"\\text{name}{{}}"
        for mark, name in zip(
            "\\~^<>|", ("backslash", "asciitilde", "asciicircum", "less", "greater", "bar"), strict=True
        )
    }
)


def columns_of(header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> Columns:
    """A figure that is not finite becomes None."""
    cells = [[None if isinstance(c, float) and not math.isfinite(c) else c for c in row] for row in rows]
    return {name: [row[k] for row in cells] for k, name in enumerate(header)}


def records(columns: Columns) -> list[dict[str, Cell]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def text_rows(columns: Columns) -> list[list[str]]:
    """A header, and then the rows."""
    rows = zip(*columns.values(), strict=True)
    return [[name.replace("_", " ") for name in columns], *([_text(cell) for cell in row] for row in rows)]


def latex_bytes(columns: Columns) -> bytes:
    """A tabular that needs no package."""
    sides = "".join("l" if any(isinstance(cell, str) for cell in own) else "r" for own in columns.values())
    header, *rows = (
        " & ".join(cell.translate(_LATEX) for cell in row) + r" \\" for row in text_rows(columns)
    )
    lines = [
        rf"\begin{{tabular}}{{{sides}}}",
        r"\hline",
        header,
        r"\hline",
        *rows,
        r"\hline",
        r"\end{tabular}",
    ]
    return "\n".join([*lines, ""]).encode()


def _text(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:,.2f}" if abs(cell) >= 100 else f"{cell:.5g}"
    return "-" if cell is None else str(cell)
