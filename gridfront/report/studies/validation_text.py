"""A validation in words and tables, for the terminal and the page."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict

from gridfront.report.results.summary import aligned, figure_text
from gridfront.studies.judgement import Judgement

_MOST_POINTS_SHOWN = 12


def validation_summary(judgement: Judgement) -> str:
    points = judgement.points
    gravest = sorted(
        range(len(points)),
        key=lambda k: (points[k].is_sound, -(points[k].excess or 0), points[k].verdict == "optimal"),
    )
    shown = sorted(gravest[:_MOST_POINTS_SHOWN])
    lines = [validation_headline(judgement), "", *aligned(verdict_rows(judgement, shown), text_columns=2)]
    if len(points) > len(shown):
        lines.append(f"  ... and {len(points) - len(shown)} more, no worse. --out and --json list them all.")
    reasons = [
        f"Point {k}: {points[k].reason}"
        for k in gravest[:3]
        if points[k].verdict != "optimal" or points[k].misreported
    ]
    lines += ["", *reasons, *[""] * bool(reasons), *aligned(indicator_rows(judgement)), ""]
    return "\n".join([*lines, *validation_notes(judgement)]).rstrip()


def validation_headline(judgement: Judgement) -> str:
    counts = Counter(point.verdict for point in judgement.points).most_common()
    parts = [f"{count} {verdict}" for verdict, count in counts]
    if misreported := sum(point.misreported for point in judgement.points):
        parts.append(f"{misreported} misreported")
    count = len(judgement.points)
    return f"{judgement.reference.case.title}: of {count} point{'s' * (count > 1)}, {', '.join(parts)}"


def verdict_rows(judgement: Judgement, indices: Iterable[int]) -> list[list[str]]:
    case, objectives = judgement.reference.case, judgement.reference.objectives
    rows = [
        [
            "point",
            "verdict",
            *(f"{o} ({case.measure(o)})" for o in objectives),
            "best known",
            "lower bound",
            "excess",
        ]
    ]
    for index in indices:
        point = judgement.points[index]
        figures = [*(point.values[name] for name in objectives), point.best_known, point.lower_bound]
        excess = "" if point.excess is None else f"{100 * point.excess:.2f} %"
        rows.append(
            [
                str(index),
                point.verdict + ", misreported" * point.misreported,
                *map(figure_text, figures),
                excess,
            ]
        )
    return rows


def indicator_rows(judgement: Judgement) -> list[list[str]]:
    names = {"igd_plus": "IGD+", "non_dominated": "non-dominated points"}
    return [
        [names.get(name, name.replace("_", " ")), f"{value:.4f}" if isinstance(value, float) else str(value)]
        for name, value in asdict(judgement.indicators).items()
        if value is not None
    ]


def validation_notes(judgement: Judgement) -> list[str]:
    missed = [
        ", ".join(f"{name} {_span(stretch.least[name], stretch.most[name])}" for name in stretch.least)
        for stretch in judgement.missed
        if len(stretch.least) > 1 and judgement.indicators.non_dominated > 1
    ]
    return [*(f"The front misses the stretch with {stretch}." for stretch in missed), *judgement.notes]


def _span(least: float, most: float) -> str:
    return f"near {figure_text(least)}" if least == most else f"{figure_text(least)} to {figure_text(most)}"
