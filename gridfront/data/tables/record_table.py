"""Tables with a row for each record of a list, such as a unit or a bus."""

import tomllib
from typing import Any

from gridfront.data.errors import bad_input
from gridfront.data.raw_document import Unreadable
from gridfront.data.record import Record
from gridfront.data.schema import takes_list, takes_number_or_name, takes_text
from gridfront.data.tables.headings import heading_key, one_line
from gridfront.data.tables.numerals import is_numeral, why_no_number
from gridfront.data.tables.table import Table

_FLAGS = {"true": True, "yes": True, "false": False, "no": False}


def table_records(table: Table, record: type[Record]) -> list[dict[str, Any]]:
    known = {heading_key(field): field for field in record.model_fields}
    fields = [known.get(heading_key(heading), heading) for heading in table.header]
    for field in fields:
        if fields.count(field) > 1:
            raise bad_input(table.source, field, "the column appears twice", "Keep one of them")
    return [
        {
            field: _value(table, row, column, field, record)
            for column, field in enumerate(fields)
            if cells[column] or not (field in record.model_fields and takes_list(record, field))
        }
        for row, cells in enumerate(table.rows)
    ]


def _value(table: Table, row: int, column: int, field: str, record: type[Record]) -> Any:
    text = table.rows[row][column]
    is_name = takes_number_or_name(record, field) and not is_numeral(text)
    if text and (field == "kind" or is_name or takes_text(record, field)):
        return one_line(text)
    value = cell_value(table, row, column)
    is_flag = field in record.model_fields and record.model_fields[field].annotation is bool
    return bool(value) if is_flag and value in (0, 1) else value


def cell_value(table: Table, row: int, column: int) -> Any:
    """An empty cell is None. Only a field that can be left open takes that, so a lost figure is never 0."""
    text, number = table.rows[row][column], table.number(row, column)
    if number is not None:
        return int(number) if number.is_integer() else number
    if text.startswith(("[", "{")):
        try:
            return tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            return text
    return Unreadable(why_no_number(text)) if is_numeral(text) else _FLAGS.get(text.lower(), text or None)
