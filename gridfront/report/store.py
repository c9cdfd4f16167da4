"""The files of a stored result."""

from dataclasses import fields
from pathlib import Path

from gridfront.data.schedule_table import hour_column, schedule_columns
from gridfront.hybrid.outcome import Outcome
from gridfront.models.measures import Measure, measures
from gridfront.report.document import RESULT_FILE, price_columns, whole_document
from gridfront.report.figures import png_bytes
from gridfront.report.folder import csv_bytes, json_bytes, write_files
from gridfront.report.plots import PLOTS

_PRICES_FILE = "prices.csv"


def front_columns(outcome: Outcome) -> dict[str, list[float | None]]:
    points = outcome.points
    columns: dict[str, list[float | None]] = {
        name: [p.values[name] for p in points] for name in outcome.objectives
    }
    return columns | {
        "lower_bound": [point.lower_bound for point in points],
        "gap": [point.gap for point in points],
        "max_violation": [point.max_violation for point in points],
    }


def measure_columns(outcome: Outcome, index: int) -> dict[str, list[float | str]]:
    found = measures(outcome.case, outcome.points[index].schedule)
    return {field.name: [getattr(measure, field.name) for measure in found] for field in fields(Measure)}


def save_outcome(outcome: Outcome, folder: Path) -> None:
    """result.json holds everything and is moved in last, so it is always one whole result."""
    if outcome.compromise is None:
        raise ValueError(f"There is no schedule to save: the status is {outcome.status}.")
    tables = [csv_bytes(schedule_columns(outcome.case, point.schedule)) for point in outcome.points]
    files = {f"schedules/point_{index:03d}.csv": table for index, table in enumerate(tables)}
    files |= {"compromise.csv": tables[outcome.compromise], "front.csv": csv_bytes(front_columns(outcome))}
    if (prices := outcome.points[outcome.compromise].prices_per_mwh) is not None:
        files[_PRICES_FILE] = csv_bytes(hour_column(outcome.case) | price_columns(outcome.case, prices))
    files["measures.csv"] = csv_bytes(measure_columns(outcome, outcome.compromise))
    for name, plot in PLOTS.items():
        if plot.applies(outcome.case):
            files[f"{name}.png"] = png_bytes(plot.draw(outcome, outcome.compromise))
    files[RESULT_FILE] = json_bytes(whole_document(outcome))
    write_files(folder, files, _earlier_files(folder))


def _earlier_files(folder: Path) -> list[Path]:
    """What an earlier result may have left, which would pass for part of the new one."""
    if not (folder / RESULT_FILE).is_file():
        return []
    schedules = [
        path for path in folder.glob("schedules/point_*.csv") if path.stem.removeprefix("point_").isdecimal()
    ]
    return [*schedules, folder / _PRICES_FILE, *(folder / f"{name}.png" for name in PLOTS)]
