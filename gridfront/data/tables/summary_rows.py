"""Rows of a table that are no data: units of measure under the header, and sums or means of other rows."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from gridfront.data.errors import bad_input, warn
from gridfront.data.tables.headings import heading_key
from gridfront.data.tables.measure_marks import fits, is_measure
from gridfront.data.tables.numerals import half_last_digit, is_numeral
from gridfront.data.tables.sheets import Row

_TOTALS = (
    "total|totals|grandtotal|subtotal|sum|summe|gesamt|totale|totaal|suma|итого|всего"
    "|合计|总计|合計|합계|小计|小計"
)
_STATISTICS = (
    "average|avg|mean|median|max|maximum|min|minimum|all|overall|mittel|mittelwert|durchschnitt|moyenne|somme"
    "|media|promedio|среднее|平均|평균"
)
_SUMMARY_WORD = re.compile(
    rf"(?<![^\W\d_])({_TOTALS}|{_STATISTICS}|gesamt\w+|\w+summe|sub-total)(?![^\W\d_])|[Σ∑Ø]", re.I
)
# These hold the names of other things, and do not say what their own row is.
_NO_LABELS = {"scenario", "key", "value", "unit", "bus", "frombus", "tobus", "carrier", "kind", "fuel"}
_MOST_SUMMARIES = 1000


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


def is_named_total(label: str) -> bool:
    return bool(re.fullmatch(_TOTALS, heading_key(label).strip("*:")))


@dataclass(frozen=True)
class _Evidence:
    """How many of a row's figures are sums of some other rows, another statistic of them, or neither.

    A figure that would fit by chance, as a zero does, counts for none of these.
    """

    sums: int
    statistics: int
    others: int
    larger: int


def summary_rows(
    source: str,
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    lines: Sequence[int],
    numerals: Callable[[int], list[str | None]],
) -> set[int]:
    """Those that are surely no data. One that may be, as a firm called Total may, is refused."""
    labels = [k for k, heading in enumerate(header[:2]) if heading_key(heading) not in _NO_LABELS]
    named = {
        row: cells[k] for k in labels for row, cells in enumerate(rows) if _SUMMARY_WORD.search(cells[k])
    }
    # Where most rows have such a word, it is only part of their names.
    named = named if len(named) <= min(len(rows) / 2 + 1, _MOST_SUMMARIES) else {}
    # Any word may name a scenario, but a last row of totals is still that.
    named |= {len(rows) - 1: cell for cell in rows[-1][:2] if is_named_total(cell)} if rows else {}
    is_last_labelled = 0 in labels and len(rows) > 2 and heading_key(header[0]) == "name"
    dropped: set[int] = set()
    for row in sorted(named.keys() | ({len(rows) - 1} if is_last_labelled else ())) if len(rows) > 1 else ():
        groups = _groups(row, len(rows), set(named))
        columns = [numerals(k) for k in range(len(header)) if is_numeral(rows[row][k])]
        found = min(
            (_weighed(columns, row, group) for group in groups), key=lambda own: (own.others, -own.sums)
        )
        if _is_summary(source, lines[row], named.get(row), found, is_whole=all(rows[row])):
            dropped.add(row)
    return dropped


def _groups(row: int, count: int, named: set[int]) -> list[list[int]]:
    """The rows that it may sum up: all others, those since the last such row, or those up to the next."""
    before = max((other for other in named if other < row), default=-1)
    after = min((other for other in named if other > row), default=count)
    every = [other for other in range(count) if other != row and other not in named]
    return [every, list(range(before + 1, row)), list(range(row + 1, after))]


def _weighed(columns: list[list[str | None]], row: int, group: list[int]) -> _Evidence:
    sums = statistics = others = larger = 0
    for column in columns:
        parts, own = [column[other] or "0" for other in group], column[row] or "nan"
        values, value = sorted(map(float, parts)), float(own)
        if not (values and all(map(math.isfinite, [*values, value]))):
            others += 1
            continue
        total, digit = math.fsum(values), half_last_digit(own)
        rounding = min(digit + sum(map(half_last_digit, parts)), 0.01 * abs(total))
        middle = (values[len(values) // 2] + values[~(len(values) // 2)]) / 2
        larger += value > values[-1]
        if abs(value - total) <= rounding:
            # A column with one figure, or with zeros, would add up by chance.
            sums += bool(total) and (len(values) == 1 or sum(map(bool, values)) > 1)
        elif any(
            abs(value - x) <= min(digit, 0.01 * abs(x))
            for x in (total / len(values), middle, values[0], values[-1])
        ):
            statistics += 1
        else:
            others += 1
    return _Evidence(sums, statistics, others, larger)


def _is_summary(source: str, line: int, label: str | None, found: _Evidence, *, is_whole: bool) -> bool:
    """A row that `is_whole` has no empty cell, and so could be read."""
    figures = found.sums + found.statistics + found.others
    is_sum = found.sums > 0 and not found.others and not (is_whole and found.statistics)
    if label is None:
        is_doubtful = is_sum and found.sums > 2 and not found.statistics
    elif is_named_total(label) and (is_sum or found.sums > 1 or not figures):
        warn(source, f"line {line} looks like a row of totals, and was not read.")
        return True
    else:
        is_word = bool(_SUMMARY_WORD.fullmatch(label.strip("*:. ")))
        fits = found.sums > 0 or (found.statistics > 0 and not found.others)
        is_doubtful = fits or (is_word and (not is_whole or 2 * found.larger >= figures))
    if is_doubtful:
        problem = "may be a sum or a mean of other rows"
        if label and is_named_total(label) and not found.sums:
            problem = "is named like a row of totals, but no column adds up to it"
        remedy = "Remove the row. If it is real, " + ("give it another name" if label else "move it up")
        raise bad_input(source, f"line {line}", f"{label!r:.60} {problem}" if label else problem, remedy)
    return False
