"""The data behind the page's front, where a click on a point shows its schedule."""

import base64
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.case import Case
from gridfront.hybrid.task.outcome import FrontPoint, Outcome
from gridfront.models.files.schedule_table import time_columns
from gridfront.models.uncertainty.two_stage.inputs import cases_of, second_stage
from gridfront.report.output.figures import VERDICT_COLOURS, axis_label
from gridfront.report.output.tables import records
from gridfront.report.results.band import BAND_COLOUR, BAND_LABEL, band_of
from gridfront.report.results.energy import Stack, energy_columns, stacks
from gridfront.report.results.summary import figure_text, gap_text, violation_row
from gridfront.report.results.time_axis import first_moment, time_label
from gridfront.studies.referee.judgement import JudgedPoint

# A longer schedule is not shown as a table, and its layers are packed.
_MOST_TABULATED_PERIODS = 200


def explorer(outcome: Outcome, claims: Sequence[JudgedPoint] = ()) -> dict[str, Any] | None:
    if not outcome.points:
        return None
    case, is_long = outcome.case, outcome.case.periods > _MOST_TABULATED_PERIODS
    *_, (heading, times) = time_columns(case).items()
    return {
        "axes": [axis_label(case, name) for name in outcome.objectives],
        "time": {
            "label": time_label(case),
            "periods": case.periods,
            "period_h": case.horizon.period_h,
            "start_ms": 1000 * first_moment(case).timestamp() if case.times else None,
        },
        "is_long": is_long,
        "header": [] if is_long else [heading, *times],
        "names": [member.name for member in case.suppliers],
        "stacks": [
            _stack(case, own, is_long) for own in stacks(case, [point.schedule for point in outcome.points])
        ],
        "scenarios": [] if claims else _scenarios(outcome, is_long),
        "has_front": bool(claims) or len(outcome.points) > 1,
        "abatement": abatement(outcome),
        "band": _band(outcome),
        "choice": None if claims else _choice(outcome),
        "compromise": outcome.compromise,
        "points": [_point(outcome, point, is_long) for point in outcome.points],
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


def _band(outcome: Outcome) -> dict[str, Any] | None:
    if (band := band_of(outcome)) is None:
        return None
    return {name: line.tolist() for name, line in vars(band).items()} | {
        "name": BAND_LABEL,
        "colour": BAND_COLOUR,
    }


def _choice(outcome: Outcome) -> dict[str, Any] | None:
    """What the sliders need to score the points. The rule `grid` has no score, so they use equal factors."""
    if len(outcome.points) < 2:
        return None
    preference = outcome.options.preference(outcome.objectives)
    values = outcome.values[:, : len(outcome.traded)]
    scale = preference.scale_on(values)
    return {
        "rule": "fuzzy" if preference.rule == "grid" else preference.rule,
        "scaled": scale(values).tolist(),
        "weights": (preference.weights / (preference.weights.sum() or 1.0)).tolist(),
        "factors": preference.objective_weights(values).tolist(),
        "aim": None if preference.reference is None else scale(preference.reference).tolist(),
    }


def abatement(outcome: Outcome) -> dict[str, Any] | None:
    """What each unit of emission costs to avoid, from one point of the front to the next."""
    front = {point.values.get("emission"): point.values.get("cost") for point in outcome.points}
    if set(outcome.objectives) != {"cost", "emission"} or len(front) < 2:
        return None
    points: list[tuple[Any, Any]] = sorted(front.items())
    labels = outcome.case.labels
    return {
        "axes": [axis_label(outcome.case, "emission"), f"abatement ({labels.currency}/{labels.emission})"],
        "emission": [emission for emission, _ in points],
        "cost": [(dearer - cheaper) / (more - less) for (less, dearer), (more, cheaper) in pairwise(points)],
    }


def _scenarios(outcome: Outcome, is_long: bool) -> list[dict[str, Any]]:
    """Those of the compromise. With all points, the page would grow too large."""
    case, index = outcome.case, outcome.compromise
    if index is None or not (schedule := outcome.points[index].schedule).scenarios:
        return []
    each = zip(second_stage(case).names, cases_of(case, schedule), schedule.scenarios, strict=True)
    return [
        {"name": name, "stacks": [_stack(case, stack, is_long) for stack in stacks(outcome_case, [dispatch])]}
        for name, outcome_case, dispatch in each
    ]


def _stack(case: Case, stack: Stack, is_long: bool) -> dict[str, Any]:
    def series(mw: Floats) -> Any:
        return _packed(mw) if is_long else mw.round(3).tolist()

    return {
        "carrier": stack.carrier,
        "title": stack.title,
        "names": stack.names,
        "colours": stack.colours(case),
        "load_mw": series(stack.load_mw),
        "mw": [[series(mw) for mw in layers_mw] for layers_mw in stack.mw],
    }


def _packed(mw: Floats) -> dict[str, Any]:
    """Two bytes a period keep four digits, which is finer than any screen."""
    step_mw = float(np.abs(mw).max()) / np.iinfo(np.int16).max or 1.0
    return {
        "step_mw": step_mw,
        "steps": base64.b64encode((mw / step_mw).round().astype("<i2").tobytes()).decode(),
    }


def _point(outcome: Outcome, point: FrontPoint, is_long: bool) -> dict[str, Any]:
    values = ", ".join(
        f"{name} {figure_text(point.values[name])} {outcome.case.measure(name)}"
        for name in outcome.objectives
    )
    proof = f"Lower bound {figure_text(point.lower_bound)}, gap {gap_text(point.gap)}"
    return {
        "values": [point.values[name] for name in outcome.objectives],
        "bound": point.lower_bound,
        "text": f"{values}. {proof}. Largest violation {point.max_violation:.1g}.",
        "mw": [] if is_long else point.schedule.member_mw.T.round(3).tolist(),
        "energy": records(energy_columns(outcome.case, point.schedule)),
    }
