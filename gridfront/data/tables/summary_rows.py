"""Rows of a table that are no data: units of measure under the header, and totals at the foot."""

import math

from gridfront.data.errors import bad_input, warn
from gridfront.data.tables.headings import heading_key
from gridfront.data.tables.measure_marks import fits, is_measure
from gridfront.data.tables.numerals import half_last_digit, is_numeral
from gridfront.data.tables.sheets import Row

_TOTALS = "total totals grandtotal sum summe gesamt totale totaal suma итого всего 合计 总计 合計 합계"


def without_measures(source: str, header: list[str], body: list[Row]) -> list[Row]:
    first = body[0].cells
    given = [cell for cell in first if cell.strip("-[]() ")]
    # In a narrow table, a row of dashes could as well be a row of missing values.
    is_measures = 2 * sum(map(is_measure, given)) >= len(given) if given else len(first) > 3
    if len(body) < 2 or any(map(is_numeral, first)) or not is_measures:
        return body
    for heading, measure, below in zip(header, first, body[1].cells, strict=False):
        if is_numeral(below) and not fits(measure, heading_key(heading)):
            problem = f"{measure!r} is not the unit that this column is read in"
            remedy = "Convert the figures to the unit in the heading, or to MW where it has none"
            raise bad_input(source, f"line {body[0].line}, {heading}", problem, remedy)
    warn(source, f"line {body[0].line} holds units of measure, and was not read.")
    return body[1:]


def is_named_total(row: tuple[str, ...]) -> bool:
    return any(heading_key(cell).strip("*:") in _TOTALS.split() for cell in row[:2])


def is_total(source: str, line: int, columns: list[list[str]]) -> bool:
    """Of a last row that has such a name, given the numerals of each column. A unit may be called Total."""
    sums = larger = 0
    for *parts, last in columns:
        total, whole = math.fsum(map(float, parts)), float(last)
        rounding = min(sum(map(half_last_digit, [*parts, last])), 0.01 * abs(total))
        # A column with one figure, or with zeros, would add up by chance.
        is_telling = len(parts) == 1 or sum(float(part) != 0 for part in parts) > 1
        sums += bool(total) and is_telling and abs(whole - total) <= rounding
        larger += whole > max(map(float, parts))
    if sums or not columns:
        warn(source, f"line {line} looks like a row of totals, and was not read.")
    elif 2 * larger >= len(columns):
        problem = "is named like a row of totals, but no column adds up to it"
        raise bad_input(source, f"line {line}", problem, "Remove the row, or give it another name")
    else:
        warn(source, f"line {line} is named like a row of totals, but holds none. It is read like any other.")
    return bool(sums or not columns)
