"""A paper's comparison table as people type or paste it, with its methods as rows or as columns."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import takewhile

from gridfront.data.errors import InputError, bad_input, warn
from gridfront.data.tables.printed_labels import figure_in, is_figure
from gridfront.data.tables.sheets import Row, Sheet, usual_width
from gridfront.data.tables.table import Table

# In a header that only spaces divide, a noun belongs to the label before it if that ends in a qualifier.
_QUALIFIER = re.compile(
    r"total|best|mean|min(imum)?|max(imum)?|average|avg|worst|fuel|power|transmission|cpu|std|standard|generation"
    r"|heat|run|sum|of",
    re.IGNORECASE,
)
_NOUN = re.compile(
    r"costs?|fuel|power|outputs?|generation|loss(es)?|time|dev(iation)?|heat|emissions?|demand|load|of",
    re.IGNORECASE,
)
# Such a noun is a label of its own if the header would otherwise be too short, as in Best Mean Worst Time.
_NOUNS_ALONE = "time", "loss", "cost"
_BEFORE_A_NUMBER = re.compile(r"unit|gen(erator)?|no|pg?|g|h", re.IGNORECASE)
_CORNER = re.compile(
    r"(units?|no|power|outputs?|gen\w*|variables?|items?|methods?|algorithms?|parameters?|quantity|of|control)\b.*",
    re.IGNORECASE,
)
_SPACING = "Put a tab or two spaces between the cells, and NA where a figure is missing"


@dataclass(frozen=True)
class Printed:
    """`table` has a row for each method and a column for each label, whichever way it was printed."""

    methods: tuple[str, ...]
    table: Table
    # The line of each label, where the labels stood one below the other.
    label_lines: tuple[int, ...] = ()

    def place(self, row: int, column: int) -> str:
        line = self.label_lines[column] if self.label_lines else self.table.lines[row]
        return f"line {line}, {self.table.header[column]} of {self.methods[row]}"


def methods_in_columns(sheet: Sheet, is_known: Callable[[str], bool]) -> Printed | None:
    """None unless a row has a known label in words, and then only figures."""
    rows = _rows(sheet)
    labelled = [
        row for row in rows if is_known(row.cells[0]) and not is_figure(row.cells[0]) and _figures(row)
    ]
    if not labelled:
        return None
    count = Counter(map(_figures, labelled)).most_common(1)[0][0]
    top = next(k for k, row in enumerate(rows) if is_known(row.cells[0]) and _figures(row) >= count)
    body = [group for row in _body(sheet.source, rows[top:]) for group in _groups(sheet, row, count)]
    _warn_of_titles(sheet.source, rows, top - 1)
    columns = [[figure_in(cell) for cell in row.cells[1:]] for row in body]
    table = Table(
        sheet.source, tuple(row.cells[0] for row in body), tuple(zip(*columns, strict=True)), (0,) * count
    )
    methods = _method_names(sheet, rows[top - 1].cells if top else [], count)
    return Printed(methods, table, tuple(row.line for row in body))


def methods_in_rows(
    sheet: Sheet, is_known: Callable[[str], bool]
) -> tuple[list[str], Callable[[], Printed]] | None:
    """The header, if a row has known labels and no figure, and the way to read on if that is wanted."""
    rows = _rows(sheet)
    first = next((k for k, row in enumerate(rows) if _figures(row) or is_figure(row.cells[-1] or "x")), 0)
    scores = [sum(map(is_known, row.cells)) for row in rows[:first]]
    if not any(scores):
        return None
    top = max(range(first), key=lambda k: (scores[k], k))
    header = rows[top].cells
    has_names = not is_figure(rows[first].cells[0])
    header = ["", *header] if sheet.spaced_text and has_names and is_known(header[0]) else header
    has_names &= not is_known(header[0])

    for noun in _NOUNS_ALONE if sheet.spaced_text else ():
        if len(header) < usual_width(rows[top + 1 :]):
            header = [part for cell in header for part in re.split(rf"(?i) (?={noun})", cell, maxsplit=1)]

    def read() -> Printed:
        _warn_of_titles(sheet.source, rows, top)
        body = [_fitted(sheet, row, len(header)) for row in _body(sheet.source, rows[top + 1 :])]
        cells = tuple(tuple(map(figure_in, row.cells[has_names:])) for row in body)
        methods = tuple(row.cells[0] if has_names and row.cells[0] else f"line {row.line}" for row in body)
        return Printed(
            methods, Table(sheet.source, tuple(header[has_names:]), cells, tuple(row.line for row in body))
        )

    return header, read


def _rows(sheet: Sheet) -> list[Row]:
    if not sheet.spaced_text:
        first = (
            min(len(list(takewhile(lambda cell: not cell, row.cells))) for row in sheet.rows)
            if sheet.rows
            else 0
        )
        width = max((k + 1 for row in sheet.rows for k, cell in enumerate(row.cells) if cell), default=0)
        return [Row(row.line, row.cells[first:width]) for row in sheet.rows]
    lines = enumerate(sheet.spaced_text.split("\n"), start=1)
    return [Row(number, _cells(line.strip())) for number, line in lines if line.strip(" \t\r-=_")]


def _cells(line: str) -> list[str]:
    """Of a line that only spaces divide. Wide gaps count alone, unless figures stand between two of them."""
    cells, words = re.split(r"\s{2,}|\t", line), re.findall(r"[(\[][^()\[\]]*[)\]]\S*|[^\s(\[]+|\S", line)
    if len(cells) > 1 and not any(
        " " in cell and not is_figure(cell) and _ends_in_figure(cell) for cell in cells
    ):
        return cells
    has_figures, cells = (
        any(is_figure(word) and not word.isdecimal() for word in words) or is_figure(words[-1]),
        [],
    )
    for word in words:
        if cells and _continues(cells[-1], word, has_figures=has_figures):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def _ends_in_figure(cell: str) -> bool:
    *_, before, last = cell.split()
    return is_figure(last) and not (last.isdecimal() and _BEFORE_A_NUMBER.fullmatch(before.rstrip(".")))


def _continues(cell: str, word: str, *, has_figures: bool) -> bool:
    last = cell.split()[-1].rstrip(".")
    if is_figure(cell):
        return False
    if word.isdecimal() or is_figure(word):
        return word.isdecimal() and bool(_BEFORE_A_NUMBER.fullmatch(last))
    is_measure = word[0] in "([$" or word.casefold() == "mw"
    return has_figures or is_measure or bool(_QUALIFIER.fullmatch(last) and _NOUN.fullmatch(word.rstrip(".")))


def _figures(row: Row) -> int:
    """How many follow the row's first cell, if any of them is a number."""
    run = list(takewhile(is_figure, row.cells[1:]))
    return len(run) if any(map(figure_in, run)) else 0


def _body(source: str, rows: list[Row]) -> Iterator[Row]:
    for row in rows:
        if any(cell and is_figure(cell) for cell in row.cells[1:] or row.cells):
            yield row
        else:
            warn(source, f"line {row.line} holds no figure, and was not read.")


def _groups(sheet: Sheet, row: Row, count: int) -> Iterator[Row]:
    """Each is a label with its figures. A long table is often printed in parts side by side."""
    cells = (
        _without_spaced_thousands(sheet, row.cells, count + 1) if len(row.cells) % (count + 1) else row.cells
    )
    for first in range(0, len(cells), count + 1):
        if any(group := cells[first : first + count + 1]):
            if len(group) <= count or not group[0]:
                raise _misfit(sheet, row, f"a label and {count} figure{'s' * (count > 1)}")
            yield Row(row.line, group)


def _fitted(sheet: Sheet, row: Row, width: int) -> Row:
    cells = _without_spaced_thousands(sheet, row.cells, width) if len(row.cells) > width else row.cells
    if len(cells) != width:
        raise _misfit(sheet, row, f"the {width} columns of the header")
    return Row(row.line, cells)


def _without_spaced_thousands(sheet: Sheet, cells: list[str], width: int) -> list[str]:
    """As in 15 449.9, if that gives the row its width."""
    joined = re.sub(
        r"(?<=\t)(\d{1,3})((?:\t\d{3})+)(?=[.,]\d|\t|$)", lambda m: m[0].replace("\t", ""), "\t".join(cells)
    )
    return joined.split("\t") if sheet.spaced_text and joined.count("\t") + 1 == width else cells


def _method_names(sheet: Sheet, header: list[str], count: int) -> tuple[str, ...]:
    """They are numbered where the header does not show which name belongs to which column."""
    if sheet.spaced_text:
        names = header[len(list(takewhile(_CORNER.fullmatch, header[: len(header) - count]))) :]
    else:
        names = header[1:]
    is_repeated = names[count + 1 :][:count] == names[:count]
    if (len(names) == count or is_repeated) and all(names[:count]):
        return tuple(names[:count])
    if header:
        warn(
            sheet.source,
            f"the names of the methods could not be told apart, so they are numbered. {_SPACING}.",
        )
    return tuple(f"column {k + 1}" for k in range(count))


def _warn_of_titles(source: str, rows: list[Row], header: int) -> None:
    if header > 0:
        warn(source, f"what stands above line {rows[header].line} was taken for a title, and not read.")


def _misfit(sheet: Sheet, row: Row, expected: str) -> InputError:
    problem = f"has {len(row.cells)} cells, which do not fit {expected}"
    return bad_input(sheet.source, f"line {row.line}", problem, _SPACING)
