"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from decimal import Decimal

_PLAIN = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d{1,4})?|nan|inf(inity)?)", re.IGNORECASE | re.ASCII)
_SIGNS = str.maketrans(
    dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}\N{FIGURE DASH}\N{HYPHEN}\N{NON-BREAKING HYPHEN}", "-")
    | dict.fromkeys("\N{NO-BREAK SPACE}\N{THIN SPACE}\N{NARROW NO-BREAK SPACE}", " ")
    | {"\N{RIGHT SINGLE QUOTATION MARK}": "'"}
    # Full-width digits and marks.
    | {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}
)
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([,. '])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?", re.ASCII)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([,.])\d{3}", re.ASCII)
# A clock time, or the three parts of a date.
_LIKE_A_TIME = re.compile(r"\d:\d\d|\d([-/.]) ?(\d\d?|[^\W\d]{3,})\1 ?\d\d|\d[ .]+[^\W\d]{3,}\.? \d{4}|\d年")


def looks_like_time(cell: str) -> bool:
    """Whether it is meant for a date or a time, even if it cannot be read as one."""
    return cell[:1].isalnum() and bool(_LIKE_A_TIME.search(cell)) and not is_numeral(cell)


def plain_numeral(cell: str, decimal_comma: bool, is_only_mark: bool = False) -> str | None:
    """The number as Python writes it, with its digits kept. None if the cell is none, or could be two.

    Where the table's decimal mark `is_only_mark` that it uses, the other one separates thousands.
    """
    if not decimal_comma and _PLAIN.fullmatch(cell):
        return cell
    cell = cell.translate(_SIGNS)
    if doubtful := _EITHER_WAY.fullmatch(cell):
        if (doubtful[1] == ",") == decimal_comma:
            return cell.replace(",", ".")
        return cell.replace(doubtful[1], "") if is_only_mark else None
    if grouped := _GROUPED.fullmatch(cell):
        return grouped[1].replace(grouped[2], "") + (f".{grouped[3]}" if grouped[3] else "")
    cell = cell.replace(",", ".")
    return cell if _PLAIN.fullmatch(cell) else None


def is_numeral(cell: str) -> bool:
    """Under either decimal mark."""
    return bool(plain_numeral(cell, False) or plain_numeral(cell, True))


def has_decimal_mark(cells: Iterable[str], mark: str) -> bool:
    """True only if some cell can be read no other way: 1,234 alone could be a thousand or a unit."""
    other = "," if mark == "." else "."
    return any(
        cell.count(mark) == 1 and cell.rfind(mark) > cell.rfind(other) and plain_numeral(cell, mark == ".")
        for cell in cells
        if mark in cell
    )


def why_no_number(cell: str) -> str:
    if not cell:
        return "the cell is empty"
    if _EITHER_WAY.fullmatch(cell.translate(_SIGNS)):
        return f"{cell!r} is ambiguous, as its separator could mark thousands or decimals"
    return f"{cell!r:.60} is not a finite number"


def half_last_digit(numeral: str) -> float:
    """The most that rounding to these digits can have changed a finite number."""
    return float(f"5e{int(Decimal(numeral).as_tuple().exponent) - 1}")
