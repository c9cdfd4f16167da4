"""What all plots share. They are made without pyplot, so no window or global state is touched."""

import io
import warnings
from collections.abc import Sequence

from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from gridfront.data.records.case import Case
from gridfront.data.records.setting import Objective

BLUE, ORANGE, GREY = "#1f5fa8", "#e07b00", "#555555"
# From the palette of Okabe and Ito, which readers with any kind of colour vision can tell apart.
VERDICT_COLOURS = {
    "optimal": "#009e73",
    "suboptimal": "#e69f00",
    "undecided": "#56b4e9",
    "impossible": "#d55e00",
    "infeasible": "#cc79a7",
}


def figure_files(name: str, figure: Figure) -> dict[str, bytes]:
    """A PNG, and a PDF with the TrueType fonts that publishers ask for and no date."""
    png, pdf = io.BytesIO(), io.BytesIO()
    with warnings.catch_warnings(), rc_context({"pdf.fonttype": 42}):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(png, format="png", dpi=200)
        figure.set_layout_engine("none")
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return {f"{name}.png": png.getvalue(), f"{name}.pdf": pdf.getvalue()}


def axis_label(case: Case, objective: Objective) -> str:
    return f"{objective} ({case.measure(objective)})"


def finish(axes: Axes, across: str, up: str, title: str = "") -> None:
    """Names come from users' files, so a dollar sign must not start a formula."""
    axes.set_xlabel(across, parse_math=False)
    axes.set_ylabel(up, parse_math=False)
    axes.set_title(title, parse_math=False, loc="left")
    axes.spines[["top", "right"]].set_visible(False)
    for axis in axes.xaxis, axes.yaxis:
        if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
            formatter.set_useOffset(False)


def legend_beside(axes: Axes, handles: Sequence[Artist], names: Sequence[str]) -> None:
    legend = axes.legend(handles, ["."] * len(names), loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, parse_math=False)
