"""A sweep as one table, as text and as JSON."""

from typing import Any

from gridfront.data.overrides import toml_value
from gridfront.hybrid.task.outcome import FrontPoint, Outcome
from gridfront.report.output.folder import Columns
from gridfront.report.output.tables import Cell, columns_of
from gridfront.report.results.document import RESULT_FORMAT_VERSION
from gridfront.report.results.summary import aligned, figure_text, gap_text
from gridfront.report.results.tables import further_values
from gridfront.studies.what_if import Setting, WhatIf


def value_text(value: object) -> str:
    return value if isinstance(value, str) else toml_value(value)


def setting_text(setting: Setting) -> str:
    return ", ".join(f"{key}={value_text(value)}" for key, value in setting.items())


def _values(outcome: Outcome, point: FrontPoint) -> dict[str, float]:
    return {**point.values, **further_values(outcome, point)}


def _chosen(outcome: Outcome) -> FrontPoint | None:
    return None if outcome.compromise is None else outcome.points[outcome.compromise]


def sweep_columns(sweep: WhatIf) -> Columns:
    """A row for each point of each run, and one for a run that has none."""
    values = [[_values(outcome, point) for point in outcome.points] for outcome in sweep.results]
    names = list(dict.fromkeys(name for run in values for point in run for name in point))
    rows: list[list[Cell]] = []
    for setting, outcome, of_points in zip(sweep.settings, sweep.results, values, strict=True):
        leading: list[Cell] = [v if isinstance(v, int | float) else value_text(v) for v in setting.values()]
        leading.append(outcome.status)
        for index, (point, figures) in enumerate(zip(outcome.points, of_points, strict=True)):
            is_chosen = int(index == outcome.compromise)
            rows.append([*leading, index, is_chosen, *map(figures.get, names), point.lower_bound, point.gap])
        if not outcome.points:
            rows.append([*leading, *[None] * (len(names) + 4)])
    return columns_of(
        [*sweep.settings[0], "status", "point", "compromise", *names, "lower_bound", "gap"], rows
    )


def sweep_document(sweep: WhatIf) -> dict[str, Any]:
    runs = []
    for setting, outcome in zip(sweep.settings, sweep.results, strict=True):
        chosen = _chosen(outcome)
        points = [
            {"values": _values(outcome, point), "lower_bound": point.lower_bound, "gap": point.gap}
            for point in outcome.points
        ]
        runs.append(
            {
                "set": setting,
                "status": outcome.status,
                "values": chosen and _values(outcome, chosen),
                "points": points,
                "notes": list(outcome.notes),
            }
        )
    return {"format_version": RESULT_FORMAT_VERSION, "case": sweep.results[0].case.name, "runs": runs}


def sweep_headline(sweep: WhatIf) -> str:
    count, has_fronts = len(sweep.results), any(len(outcome.points) > 1 for outcome in sweep.results)
    runs = f"{count} run{'s' * (count > 1)}{', each at its compromise' * has_fronts}"
    return f"{sweep.results[0].case.name}: {runs}"


def run_rows(sweep: WhatIf) -> list[list[str]]:
    """A header, and a row for each run. The gap is the widest of its points."""
    chosen = [_values(outcome, point) if (point := _chosen(outcome)) else {} for outcome in sweep.results]
    names = list(dict.fromkeys(name for values in chosen for name in values))
    case = sweep.results[0].case
    rows = [[*sweep.settings[0], "status", *(f"{name} ({case.measure(name)})" for name in names), "gap"]]
    for setting, outcome, values in zip(sweep.settings, sweep.results, chosen, strict=True):
        gaps = [point.gap for point in outcome.points if point.gap is not None]
        gap = max(gaps) if gaps and len(gaps) == len(outcome.points) else None
        figures = (figure_text(values.get(name)) for name in names)
        rows.append([*map(value_text, setting.values()), outcome.status, *figures, gap_text(gap)])
    return rows


def sweep_remarks(sweep: WhatIf) -> list[str]:
    runs = zip(sweep.settings, sweep.results, strict=True)
    return [f"{setting_text(setting)}: {outcome.notes[0]}" for setting, outcome in runs if not outcome.points]


def sweep_summary(sweep: WhatIf) -> str:
    rows = aligned(run_rows(sweep), text_columns=len(sweep.settings[0]) + 1)
    remarks = sweep_remarks(sweep)
    return "\n".join([sweep_headline(sweep), "", *rows, *[""] * bool(remarks), *remarks])
