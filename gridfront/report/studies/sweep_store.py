"""The plot and the files of a sweep."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridfront.report.output.figures import axis_label, figure_files, finish, legend_beside
from gridfront.report.output.folder import csv_bytes, json_bytes
from gridfront.report.output.kinds import SWEEP
from gridfront.report.output.page import Grid, Page, Section
from gridfront.report.studies.sweep_tables import (
    run_rows,
    setting_text,
    sweep_columns,
    sweep_document,
    sweep_headline,
    sweep_remarks,
    value_text,
)
from gridfront.studies.what_if import WhatIf

_MOST_NAMED_LINES = 20
# The labels of its lines, and the two coordinates of their points.
_Lines = dict[str, tuple[list[float], list[float]]]


def plot_sweep(sweep: WhatIf) -> Figure:
    """The fronts over one another or, without fronts, the first objective against the first key."""
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes, first = figure.subplots(), sweep.results[0]
    has_fronts = all(len(outcome.traded) > 1 for outcome in sweep.results)
    lines = _fronts(sweep) if has_fronts else _responses(sweep, axes)
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(lines)))
    handles = [
        axes.plot(*line, ".-", color=colour)[0] for line, colour in zip(lines.values(), colours, strict=True)
    ]
    across = axis_label(first.case, first.objectives[1]) if has_fronts else next(iter(sweep.settings[0]))
    finish(axes, across, axis_label(first.case, first.objectives[0]), first.case.name)
    if any(lines) and len(lines) <= _MOST_NAMED_LINES:
        legend_beside(axes, handles, list(lines))
    return figure


def _fronts(sweep: WhatIf) -> _Lines:
    return {
        setting_text(setting): (outcome.values[:, 1].tolist(), outcome.values[:, 0].tolist())
        for setting, outcome in zip(sweep.settings, sweep.results, strict=True)
        if outcome.points
    }


def _responses(sweep: WhatIf, axes: Axes) -> _Lines:
    """A line for each setting of the other keys. A run without a schedule leaves a hole."""
    key = next(iter(sweep.settings[0]))
    names = list(dict.fromkeys(value_text(setting[key]) for setting in sweep.settings))
    is_numeric = all(type(setting[key]) in (int, float) for setting in sweep.settings)
    if not is_numeric:
        axes.set_xticks(range(len(names)), names, parse_math=False)
    lines: _Lines = {}
    for setting, outcome in zip(sweep.settings, sweep.results, strict=True):
        label = setting_text({other: value for other, value in setting.items() if other != key})
        across, up = lines.setdefault(label, ([], []))
        name = value_text(setting[key])
        across.append(float(name) if is_numeric else names.index(name))
        up.append(outcome.values[0, 0] if outcome.points else np.nan)
    return lines


def save_sweep(sweep: WhatIf, folder: Path) -> None:
    files = {"sweep.csv": csv_bytes(sweep_columns(sweep))} | figure_files("sweep", plot_sweep(sweep))
    section = Section("", [Grid.of(run_rows(sweep))], {"the runs of the sweep": files["sweep.png"]})
    files |= Page(
        sweep_headline(sweep), sweep_remarks(sweep), [section], sweep.command, sweep.results[0].versions
    ).files()
    SWEEP.write(folder, files | {SWEEP.document: json_bytes(sweep_document(sweep))})
