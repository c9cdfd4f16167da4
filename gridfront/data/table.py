"""Delimited text tables: a header row, then one row for each record or period."""

import csv
import io
import math
import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from gridfront.data.errors import Fault, InputError, bad_input, choose_from
from gridfront.data.text import read_text

_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|nan|inf(inity)?)", re.IGNORECASE | re.ASCII)
_GROUPED_BY_COMMA = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_GROUPED_BY_POINT = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")
_FORMULA_STARTS = ("=", "+", "-", "@")


def as_text_cell(text: str) -> str:
    """Text that a spreadsheet will not run as a formula. `read_table` undoes this."""
    return f"'{text}" if text.lstrip("'").startswith(_FORMULA_STARTS) else text


def _from_text_cell(cell: str) -> str:
    guarded = cell.startswith("'") and cell.lstrip("'").startswith(_FORMULA_STARTS)
    return cell[1:] if guarded else cell


def heading_key(heading: str) -> str:
    """What remains of a heading when letter case and spacing are set aside."""
    return re.sub(r"[\s_]+", "_", unicodedata.normalize("NFC", heading).strip().casefold())


@dataclass(frozen=True)
class Table:
    source: str
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    lines: tuple[int, ...]
    decimal_comma: bool = False

    def find(self, heading: str) -> int | None:
        matches = self._columns_by_key.get(heading_key(heading), [])
        exact = [column for column in matches if self.header[column] == heading]
        return (exact or matches)[0] if exact or len(matches) == 1 else None

    @cached_property
    def _columns_by_key(self) -> dict[str, list[int]]:
        columns: dict[str, list[int]] = {}
        for column, heading in enumerate(self.header):
            columns.setdefault(heading_key(heading), []).append(column)
        return columns

    def column(self, heading: str) -> int:
        index = self.find(heading)
        if index is None:
            raise bad_input(
                self.source, heading, "there is no such column", choose_from(heading, self.header)
            )
        return index

    def place(self, row: int, column: int) -> str:
        return f"line {self.lines[row]}, {self.header[column]}"

    def number(self, row: int, column: int) -> float | None:
        """The cell's value, or None where it is not plainly a number."""
        cell = self.rows[row][column].replace("\N{MINUS SIGN}", "-")
        if self.decimal_comma:
            if _GROUPED_BY_POINT.fullmatch(cell):
                return None
            cell = cell.replace(",", ".")
        return float(cell) if _NUMBER.fullmatch(cell) else None

    def numbers(self, column: int) -> list[float]:
        """A whole column of finite numbers."""
        values, faults = [], []
        for row, cells in enumerate(self.rows):
            value = self.number(row, column)
            if value is not None and math.isfinite(value):
                values.append(value)
                continue
            problem = f"{cells[column]!r} is not a finite number" if cells[column] else "the cell is empty"
            remedy = "Write a number such as 1234.5, with no unit or thousands separator"
            faults.append(Fault(self.source, self.place(row, column), problem, remedy))
        if faults:
            raise InputError(*faults)
        return values


def read_table(path: Path) -> Table:
    """Read comma-, semicolon- or tab-separated text. Empty rows carry nothing and are passed over."""
    text = read_text(path)
    delimiter = _delimiter(text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        stripped = [(reader.line_num, [_from_text_cell(cell.strip()) for cell in row]) for row in reader]
    except csv.Error as error:
        raise bad_input(
            path, f"line {reader.line_num}", str(error), "Check the quotes on that line"
        ) from None
    filled = [(line, cells) for line, cells in stripped if any(cells)]
    if len(filled) < 2:
        raise bad_input(path, "", "has no data", "Write a header row and at least one row of values")
    header = _header(path, *filled[0])
    rows = tuple(_fit(path, line, cells, len(header)) for line, cells in filled[1:])
    lines = tuple(line for line, _ in filled[1:])
    return Table(str(path), header, rows, lines, delimiter != "," and _has_decimal_commas(rows))


def _delimiter(text: str) -> str:
    first = next((line for line in text.split("\n") if line.strip()), "")
    unquoted = re.sub(r'"[^"]*"', "", first)
    return max(",;\t", key=unquoted.count)


def _header(path: Path, line: int, cells: list[str]) -> tuple[str, ...]:
    while not cells[-1]:
        cells = cells[:-1]
    seen: set[str] = set()
    for cell in cells:
        if cell in seen:
            raise bad_input(path, f"line {line}", f"the column {cell!r} appears twice", "Keep one of them")
        seen.add(cell)
    return tuple(cells)


def _fit(path: Path, line: int, cells: list[str], width: int) -> tuple[str, ...]:
    if len(cells) < width or any(cells[width:]):
        raise bad_input(
            path,
            f"line {line}",
            f"has {len(cells)} cells, but the header has {width}",
            "Start the file with the header, and give every row one cell for each column",
        )
    return tuple(cells[:width])


def _has_decimal_commas(rows: tuple[tuple[str, ...], ...]) -> bool:
    """True only if some cell can be read no other way: 1,234 alone could be a thousand or a unit."""
    cells = (cell.replace("\N{MINUS SIGN}", "-") for row in rows for cell in row if "," in cell)
    return any(
        _NUMBER.fullmatch(cell.replace(",", ".")) and not _GROUPED_BY_COMMA.fullmatch(cell) for cell in cells
    )
