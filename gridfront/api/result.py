"""The result of a solve, with its tables and plots."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridfront.data.errors import choose_from
from gridfront.data.schedule_table import hour_column, schedule_columns
from gridfront.hybrid.task.outcome import Outcome
from gridfront.report.results.document import price_columns, summary_document
from gridfront.report.results.summary import solve_summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Result(Outcome):
    """A front of checked schedules, each with its proven bound.

    `status` is "optimal" (every gap is within the one asked for), "feasible", "infeasible" (proven) or
    "unknown". Each of `points` has `values`, `lower_bound`, `gap` and `max_violation`. `compromise`
    is an index into them, and `notes` say what else a reader should know.
    """

    def front(self) -> "DataFrame":
        """A row for each point: its objectives, `lower_bound`, `gap` and `max_violation`."""
        from pandas import DataFrame

        from gridfront.report.results.store import front_columns

        return DataFrame(front_columns(self), dtype=float)

    def schedule(self, point: int | None = None) -> "DataFrame":
        """The schedule table of a point, by default the compromise."""
        from pandas import DataFrame

        return DataFrame(schedule_columns(self.case, self.points[self._index(point)].schedule))

    def prices(self, point: int | None = None) -> "DataFrame":
        """What one more MWh of demand would cost, with the statuses and any other objective held.

        It has a row for each hour, and a column for each bus or, without a grid, the column `system`.
        """
        from pandas import DataFrame

        prices = self.points[self._index(point)].prices_per_mwh
        if prices is None:
            raise ValueError("Only a point found by minimising cost has prices, and only if they are finite.")
        columns = price_columns(self.case, prices)
        return DataFrame({**hour_column(self.case), **columns}).astype(dict.fromkeys(columns, float))

    def measures(self, point: int | None = None) -> "DataFrame":
        """The `mean`, `deviation` and `unit` of pollutants, peak to valley, voltages and the L-index."""
        from pandas import DataFrame

        from gridfront.report.results.store import measure_columns

        return DataFrame(measure_columns(self, self._index(point))).set_index("name")

    def plot(self, kind: str = "front", point: int | None = None) -> "Figure":
        """A Matplotlib figure: "front", "dispatch", "commitment", "cost_box", "state_of_charge",
        "voltages" or "line_loading". It shows the given point, by default the compromise.
        """
        from gridfront.report.results.plots import PLOTS

        kinds = [name for name, plot in PLOTS.items() if plot.applies(self.case)]
        if kind not in kinds:
            raise ValueError(f"This case has no plot {kind!r}. {choose_from(kind, kinds)}.")
        return PLOTS[kind].draw(self, self._index(point))

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write what `gridfront solve --out` writes."""
        from gridfront.report.results.store import save_outcome

        save_outcome(self, Path(folder))

    def to_dict(self) -> dict[str, Any]:
        """The object that `gridfront solve --json` prints."""
        return summary_document(self)

    def __str__(self) -> str:
        return solve_summary(self)

    def _index(self, point: int | None) -> int:
        if self.compromise is None:
            raise ValueError(f"There is no schedule: the status is {self.status}. {' '.join(self.notes)}")
        return self.compromise if point is None else range(len(self.points))[point]
