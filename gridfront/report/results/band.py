"""The band in which the true front of two objectives lies."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gridfront._arrays import Floats
from gridfront.hybrid.task.outcome import Outcome

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BAND_COLOUR = "#c6dbef"
BAND_LABEL = "band of the true front"


@dataclass(frozen=True, eq=False)
class Band:
    """From each place `across` to the next, the least first objective lies between `low` and `high`."""

    across: Floats
    low: Floats
    high: Floats


def band_of(outcome: Outcome) -> Band | None:
    floor = outcome.whole.floor
    if floor is None or floor.shape[1] != 2 or outcome.complete:
        return None
    values = outcome.values[:, :2]
    across = np.union1d(floor[:, 1], values[:, 1])
    # Before the first point, the band has no top.
    top = max(floor[:, 0].max(), values[:, 0].max())
    return Band(across, _staircase(floor, across, top), _staircase(values, across, top))


def _staircase(values: Floats, across: Floats, top: float) -> Floats:
    values = values[np.argsort(values[:, 1])]
    least = np.minimum.accumulate(np.append(top, values[:, 0]))
    return least[np.searchsorted(values[:, 1], across, "right")]


def shade_band(axes: "Axes", outcome: Outcome) -> None:
    if band := band_of(outcome):
        axes.fill_between(
            band.across, band.low, band.high, step="post", color=BAND_COLOUR, label=BAND_LABEL, lw=0
        )
