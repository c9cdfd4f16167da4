"""What all plots share. They are made without pyplot, so no window or global state is touched."""

import io
import warnings
from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

BLUE, ORANGE, GREY = "#1f5fa8", "#e07b00", "#555555"


def png_bytes(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format="png", dpi=130)
    return buffer.getvalue()


def finish(axes: Axes, across: str, up: str, title: str = "") -> None:
    """Names come from users' files, so a dollar sign must not start a formula."""
    axes.set_xlabel(across, parse_math=False)
    axes.set_ylabel(up, parse_math=False)
    axes.set_title(title, parse_math=False, loc="left")
    axes.spines[["top", "right"]].set_visible(False)
    axes.ticklabel_format(useOffset=False)


def legend_beside(axes: Axes, handles: Sequence[Artist], names: Sequence[str]) -> None:
    legend = axes.legend(handles, ["."] * len(names), loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, parse_math=False)
