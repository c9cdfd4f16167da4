"""A validation in words and tables, for the terminal and the page."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict

from gridfront.report.output.tables import as_latex, as_markdown, latex_table, markdown_table
from gridfront.report.results.summary import aligned, figure_text
from gridfront.report.studies.validation_document import statistics_of
from gridfront.studies.referee.judgement import CLAIM, Judgement, caveat

_MOST_POINTS_SHOWN, _MOST_METHODS_SHOWN = 12, 60
_MOST_STRETCHES_SHOWN = 6


def validation_summary(judgement: Judgement) -> str:
    points = judgement.points
    gravest = sorted(
        range(len(points)),
        key=lambda k: (points[k].is_sound, -(points[k].excess or 0), points[k].verdict == "optimal"),
    )
    is_comparison = points[0].method is not None
    shown = sorted(gravest[: _MOST_METHODS_SHOWN if is_comparison else _MOST_POINTS_SHOWN])
    lines = [validation_headline(judgement), "", *aligned(verdict_rows(judgement, shown), text_columns=2)]
    if len(points) > len(shown):
        lines.append(f"  ... and {len(points) - len(shown)} more, no worse. --out and --json list them all.")
    reasons = _reasons(
        judgement,
        [k for k in shown if not (points[k].excess and points[k].is_sound)] if is_comparison else gravest[:3],
    )
    indicators = (
        [] if is_comparison or judgement.source == CLAIM else [*aligned(indicator_rows(judgement)), ""]
    )
    lines += ["", *reasons, *[""] * bool(reasons), *indicators]
    return "\n".join([*lines, *validation_notes(judgement)]).rstrip()


def validation_headline(judgement: Judgement) -> str:
    counts = Counter(point.verdict for point in judgement.points).most_common()
    parts = [f"{count} {verdict}" for verdict, count in counts]
    if misreported := sum(point.misreported for point in judgement.points):
        parts.append(f"{misreported} misreported")
    count, word = len(judgement.points), "method" if judgement.points[0].method else "point"
    return f"{judgement.reference.case.title}: of {count} {word}{'s' * (count > 1)}, {', '.join(parts)}"


def verdict_rows(judgement: Judgement, indices: Iterable[int]) -> list[list[str]]:
    case, objectives, points = judgement.reference.case, judgement.reference.objectives, judgement.points
    measured, statistics = [f"{o} ({case.measure(o)})" for o in objectives], statistics_of(judgement)
    first = "method" if points[0].method else "point"
    rows = [[first, "verdict", *measured, *statistics, "best known", "lower bound", "excess"]]
    for index in indices:
        point = points[index]
        figures = [
            *(figure_text(point.values[name]) for name in objectives),
            *(figure_text(point.statistics[name]) if name in point.statistics else "" for name in statistics),
            *map(figure_text, (point.best_known, point.lower_bound)),
        ]
        excess = "" if point.excess is None else f"{100 * point.excess:.2f} %"
        excess += f" in {point.excess_in}" if point.excess_in else ""
        rows.append(
            [
                point.method or str(index),
                point.verdict + ", misreported" * point.misreported,
                *figures,
                excess,
            ]
        )
    return rows


def explained_rows(judgement: Judgement) -> list[list[str]]:
    """Of all points, with the reason for each verdict."""
    header, *rows = verdict_rows(judgement, range(len(judgement.points)))
    return [
        [*header, "why"],
        *([*row, point.reason] for row, point in zip(rows, judgement.points, strict=True)),
    ]


def validation_markdown(judgement: Judgement) -> str:
    table = markdown_table(explained_rows(judgement), text_columns=(0, 1, -1))
    return f"{table}\n{as_markdown(caveat(judgement.reference.case))}\n"


def validation_latex(judgement: Judgement) -> str:
    """The reasons stand below the table, where they can run over several lines."""
    rows, points = verdict_rows(judgement, range(len(judgement.points))), judgement.points
    remarks = [*_reasons(judgement, range(len(points))), caveat(judgement.reference.case)]
    table = latex_table(rows, "ll" + "r" * (len(rows[0]) - 2))
    return "\n".join([table, *(f"{as_latex(remark)}\n" for remark in remarks)])


def _reasons(judgement: Judgement, indices: Iterable[int]) -> list[str]:
    points = ((k, judgement.points[k]) for k in indices)
    return [
        f"{p.method or f'Point {k}'}: {p.reason}"
        for k, p in points
        if p.verdict != "optimal" or p.misreported
    ]


def indicator_rows(judgement: Judgement) -> list[list[str]]:
    names = {"igd_plus": "IGD+", "non_dominated": "non-dominated points"}
    return [
        [
            names.get(name, name.replace("_", " ")),
            f"{value:.4f}" if isinstance(value, float) else str(value),
            _interval_text(*judgement.intervals[name]) if name in judgement.intervals else "",
        ]
        for name, value in asdict(judgement.indicators).items()
        if value is not None
    ]


def _interval_text(least: float, most: float) -> str:
    """Rounded outwards, since it is a guarantee."""
    return f"proven {math.floor(least * 1e4) / 1e4:.4f} to {math.ceil(most * 1e4) / 1e4:.4f}"


def validation_notes(judgement: Judgement) -> list[str]:
    missed = [
        ", ".join(f"{name} {_span(stretch.least[name], stretch.most[name])}" for name in stretch.least)
        for stretch in judgement.missed
        if len(stretch.least) > 1 and judgement.indicators.non_dominated > 1
    ]
    part = "stretch" if len(judgement.reference.objectives) == 2 else "patch"
    lines = [f"The front misses the {part} with {stretch}." for stretch in missed[:_MOST_STRETCHES_SHOWN]]
    more = [f"It misses {len(missed) - len(lines)} more, which --json lists."] * (len(missed) > len(lines))
    return [*lines, *more, *judgement.notes]


def _span(least: float, most: float) -> str:
    return f"near {figure_text(least)}" if least == most else f"{figure_text(least)} to {figure_text(most)}"
