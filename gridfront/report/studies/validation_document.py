"""A validation as JSON and as a table."""

from dataclasses import asdict, fields
from typing import Any

from gridfront.models.parts.findings import Violation
from gridfront.report.output.folder import Columns
from gridfront.report.results.document import RESULT_FORMAT_VERSION, optional_number, stored_outcome
from gridfront.solvers.front.indicators import Indicators
from gridfront.studies.referee.judgement import JudgedPoint, Judgement, Stretch

VALIDATION_FILE = "validation.json"


def validation_document(judgement: Judgement) -> dict[str, Any]:
    reference = judgement.reference
    return {
        "format_version": RESULT_FORMAT_VERSION,
        "case": reference.case.name,
        "variant": reference.case.variant,
        "front": judgement.source,
        "flags": list(judgement.flags),
        "objectives": list(reference.objectives),
        **asdict(judgement.indicators),
        "intervals": {name: list(ends) for name, ends in judgement.intervals.items()},
        "missed": [asdict(stretch) for stretch in judgement.missed],
        "points": [
            asdict(p) | {"violations": [asdict(v) for v in p.violations], "fits": list(p.fits)}
            for p in judgement.points
        ],
        "notes": list(judgement.notes),
    }


def stored_validation(source: str, document: dict[str, Any]) -> Judgement:
    reference = stored_outcome(source, document["reference"])

    def named(values: dict[str, Any]) -> dict[str, float]:
        return {name: float(values[name]) for name in reference.objectives}

    points = tuple(
        JudgedPoint(
            named(point["values"]),
            point["verdict"],
            str(point["reason"]),
            optional_number(point["best_known"]),
            optional_number(point["lower_bound"]),
            None if point["best_point"] is None else range(len(reference.points))[point["best_point"]],
            optional_number(point["excess"]),
            None if point["repriced"] is None else named(point["repriced"]),
            bool(point["misreported"]),
            tuple(Violation(**violation) for violation in point["violations"]),
            _optional_text(point.get("excess_in")),
            _optional_text(point.get("method")),
            {str(name): float(value) for name, value in point.get("statistics", {}).items()},
            tuple(map(str, point.get("fits", ()))),
        )
        for point in document["points"]
    )
    return Judgement(
        str(document["front"]),
        points,
        Indicators(*(document[field.name] for field in fields(Indicators))),
        tuple(Stretch(named(stretch["least"]), named(stretch["most"])) for stretch in document["missed"]),
        tuple(map(str, document["notes"])),
        reference,
        tuple(map(str, document["flags"])),
        {str(name): (float(low), float(high)) for name, (low, high) in document.get("intervals", {}).items()},
    )


def verdict_columns(judgement: Judgement) -> Columns:
    points, objectives = judgement.points, judgement.reference.objectives
    columns: dict[str, list[Any]] = {name: [point.values[name] for point in points] for name in objectives}
    for name in "verdict", "best_known", "lower_bound", "excess", "misreported", "reason":
        columns[name] = [getattr(point, name) for point in points]
    for name in objectives if any(point.repriced for point in points) else ():
        columns[f"repriced_{name}"] = [point.repriced and point.repriced[name] for point in points]
    columns["excess_in"] = [point.excess_in for point in points]
    for name in statistics_of(judgement):
        columns[name] = [point.statistics.get(name) for point in points]
    return {"method": [point.method for point in points]} | columns if points[0].method else columns


def statistics_of(judgement: Judgement) -> list[str]:
    return [name for name in ("mean", "worst") if any(name in point.statistics for point in judgement.points)]


def _optional_text(value: object) -> str | None:
    return None if value is None else str(value)
