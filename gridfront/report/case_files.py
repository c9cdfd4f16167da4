"""A case written out to be edited: commented TOML with CSV tables, or one workbook."""

import io
import os
import re
import textwrap
from itertools import groupby
from pathlib import Path
from typing import Any

from gridfront.data.builtin import builtin_remarks
from gridfront.data.errors import bad_input
from gridfront.data.overrides import toml_value
from gridfront.data.records.case import Case
from gridfront.models.files.layout import Key, Layout
from gridfront.models.files.reader import KEYS_SHEET
from gridfront.report.output.folder import csv_bytes, write_files

_WIDTH = 110
_LONGEST_CELL = 32_767


def write_case(case: Case, source: str, target: Path, as_workbook: bool) -> list[Path]:
    """Returns the files, with the case file first. None that exists is replaced."""
    remarks, folder = builtin_remarks(source), target
    if target.suffix.lower() == ".xlsx":
        folder, files = target.parent, {target.name: _workbook(Layout(case, ""), remarks)}
    elif as_workbook:
        files = {"case.xlsx": _workbook(Layout(case, ""), remarks)}
    else:
        layout = Layout(case, ".csv")
        files = {"case.toml": _toml(layout, remarks)}
        files |= {f"{name}.csv": csv_bytes(columns) for name, columns in layout.tables.items()}
    for name in files:
        if os.path.lexists(folder / name):
            raise bad_input(
                folder / name, "DIR", "exists already", "Choose another folder, or remove the file"
            )
    write_files(folder, files)
    return [folder / name for name in files]


def _toml(layout: Layout, remarks: list[str]) -> bytes:
    lines = _comment("A gridfront case. Tables are named by their path from this file.")
    lines += [line for remark in remarks for line in _comment(remark)]
    for section, keys in groupby(layout.keys(), key=lambda key: key.path[:-1]):
        lines += ["", f"[{'.'.join(section)}]"] * bool(section)
        for key in keys:
            lines += ["", *_comment(key.meaning), *_legend(key), f"{key.path[-1]} = {toml_value(key.value)}"]
    return re.sub(r"(?m)^(\[.*\])\n\n", r"\1\n", "\n".join([*lines, ""])).encode()


def _legend(key: Key) -> list[str]:
    width = max(map(len, key.columns), default=0)
    return [f"#   {name:<{width}}  {meaning}" for name, meaning in key.columns.items()]


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, _WIDTH, initial_indent="# ", subsequent_indent="# ")


def _workbook(layout: Layout, remarks: list[str]) -> bytes:
    import openpyxl

    book, keys = openpyxl.Workbook(), list(layout.keys())
    book.remove(book.active)
    rows = [
        [".".join(k.path), toml_value(k.value) if isinstance(k.value, list | dict) else k.value, k.meaning]
        for k in keys
    ]
    _add_sheet(book, KEYS_SHEET, [["key", "value", "meaning"], *rows])
    for name, columns in layout.tables.items():
        _add_sheet(book, name, [list(columns), *map(list, zip(*columns.values(), strict=True))])
    legend = [[key.value, *entry] for key in keys for entry in key.columns.items()]
    _add_sheet(
        book, "notes", [["sheet", "column", "meaning"], *legend, *([None, None, text] for text in remarks)]
    )
    book.save(content := io.BytesIO())
    return content.getvalue()


def _add_sheet(book: Any, name: str, rows: list[list[Any]]) -> None:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Alignment, Font

    sheet, bold, left = book.create_sheet(name), Font(bold=True), Alignment(horizontal="left")
    for line, row in enumerate(rows, start=1):
        for column, value in enumerate(row, start=1):
            is_text = isinstance(value, str)
            if is_text and (len(value) > _LONGEST_CELL or ILLEGAL_CHARACTERS_RE.search(value)):
                raise bad_input(name, f"line {line}", "does not fit in a cell", "Write the case as TOML")
            cell = sheet.cell(line, column, value)
            if is_text:
                cell.data_type = "s"  # Or a name that starts with = would be a formula.
            if line == 1:
                cell.font = bold
            if name == KEYS_SHEET:
                cell.alignment = left
    for cells in sheet.iter_cols(max_row=min(len(rows), 50)):
        widest = max(len(str(cell.value or "")) for cell in cells)
        sheet.column_dimensions[cells[0].column_letter].width = min(widest + 3, 60)
    sheet.freeze_panes = "B2"
