"""A reproduction for the terminal and for files."""

import textwrap
from dataclasses import astuple, fields
from typing import Any

from gridfront.report.output.folder import Columns, csv_bytes, json_bytes
from gridfront.report.output.tables import columns_of, latex_bytes, records, text_rows
from gridfront.report.results.document import RESULT_FORMAT_VERSION
from gridfront.report.results.summary import aligned
from gridfront.studies.reproduction import Line, Reproduction

_WIDTH = 110


def reproduction_summary(found: Reproduction) -> str:
    size = "The paper's settings." if found.is_full else "A quick run. --full uses the paper's settings."
    columns = "`ours` is the paper's algorithm alone, and `exact` the best that our solvers find."
    limits = [
        textwrap.fill(text, _WIDTH, initial_indent="- ", subsequent_indent="  ")
        for text in found.paper.limits
    ]
    table = aligned(text_rows(_columns(found)), text_columns=2)
    head = [textwrap.fill(found.paper.citation, _WIDTH), size, ""]
    return "\n".join([*head, *table, "", columns, "", "What cannot be reproduced, and why:", *limits])


def reproduction_document(found: Reproduction) -> dict[str, Any]:
    paper = found.paper
    head = {"format_version": RESULT_FORMAT_VERSION, "paper": paper.name, "citation": paper.citation}
    return head | {"full": found.is_full, "figures": records(_columns(found)), "limits": list(paper.limits)}


def reproduction_files(found: Reproduction) -> dict[str, bytes]:
    return {
        "reproduction.csv": csv_bytes(_columns(found)),
        "reproduction.tex": latex_bytes(_columns(found)),
        "reproduction.json": json_bytes(reproduction_document(found)),
    }


def _columns(found: Reproduction) -> Columns:
    return columns_of([field.name for field in fields(Line)], map(astuple, found.lines))
