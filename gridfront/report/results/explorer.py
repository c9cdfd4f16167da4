"""The data behind the page's front, where a click on a point shows its schedule."""

from collections.abc import Sequence
from typing import Any

from gridfront.hybrid.task.outcome import FrontPoint, Outcome
from gridfront.models.files.schedule_table import hour_column
from gridfront.report.output.figures import VERDICT_COLOURS, axis_label
from gridfront.report.results.summary import figure_text, gap_text, violation_row
from gridfront.studies.referee.judgement import JudgedPoint


def explorer(outcome: Outcome, claims: Sequence[JudgedPoint] = ()) -> dict[str, Any] | None:
    if not outcome.points:
        return None
    case = outcome.case
    return {
        "axes": [axis_label(case, name) for name in outcome.objectives],
        "hours": hour_column(case)["hour"],
        "load_mw": case.load_mw.tolist(),
        "names": [member.name for member in case.suppliers],
        "compromise": outcome.compromise,
        "points": [_point(outcome, point) for point in outcome.points],
        "claims": [
            {
                "values": [(claim.repriced or claim.values)[name] for name in outcome.objectives],
                "verdict": claim.verdict,
                "text": claim.reason,
                "best": claim.best_point,
                "violations": [violation_row(case, violation) for violation in claim.violations],
            }
            for claim in claims
        ],
        "colours": VERDICT_COLOURS,
    }


def _point(outcome: Outcome, point: FrontPoint) -> dict[str, Any]:
    values = ", ".join(
        f"{name} {figure_text(point.values[name])} {outcome.case.measure(name)}"
        for name in outcome.objectives
    )
    proof = f"Lower bound {figure_text(point.lower_bound)}, gap {gap_text(point.gap)}"
    return {
        "values": [point.values[name] for name in outcome.objectives],
        "bound": point.lower_bound,
        "text": f"{values}. {proof}. Largest violation {point.max_violation:.1g}.",
        "mw": point.schedule.member_mw.T.round(3).tolist(),
    }
