"""One HTML page that holds all it needs. Jinja escapes every text, and the script sets only text."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any, Self

import jinja2

PAGE_FILE = "report.html"


@dataclass(frozen=True)
class Grid:
    """A table of text."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""

    @classmethod
    def of(cls, rows: Sequence[Sequence[str]], caption: str = "") -> Self:
        return cls(rows[0], rows[1:], caption)

    def is_text(self, column: int) -> bool:
        """Figures stand flush right."""
        return self.rows[0][column][:1].isalpha() and self.rows[0][column] != "none"


@dataclass(frozen=True)
class Section:
    """`pictures` are PNG files by their descriptions, and `explorer` is the data of a front to click on."""

    title: str
    grids: Sequence[Grid] = ()
    pictures: Mapping[str, bytes] | None = None
    explorer: Mapping[str, Any] | None = None
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Page:
    title: str
    notes: Sequence[str]
    sections: Sequence[Section]
    command: str
    versions: Mapping[str, str]

    def files(self) -> dict[str, bytes]:
        templates = jinja2.Environment(
            loader=jinja2.PackageLoader("gridfront.report"),
            autoescape=True,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        templates.filters["base64"] = lambda content: base64.b64encode(content).decode()
        plotly = (files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8")
        return {PAGE_FILE: templates.get_template("page.html").render(page=self, plotly=plotly).encode()}
