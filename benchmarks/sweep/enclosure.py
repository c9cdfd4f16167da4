"""One drawn case: no schedule that SCIP finds may lie outside the enclosure of its front."""

import numpy as np
from pydantic import ValidationError

import gridfront
from benchmarks.sweep.scip_case import least
from benchmarks.sweep.trial import draw
from gridfront.models.case import Case

PLACES = 3


def run_enclosure_trial(seed, seconds=3.0):
    trial, dice = draw(seed)
    try:
        case = Case.model_validate(trial.restatement.restated(trial.typing.typed(trial.case), trial.typing))
    except ValidationError:
        trial.status = "refused for its water"
        return trial
    others = [name for name in Case.model_validate(trial.case).available_objectives if name != "cost"]
    objectives = list(dict.fromkeys(["cost", *(dice.pick(*others) for _ in range(2 * bool(others)))]))
    trial.options = {"objectives": objectives, "method": dice.pick("exact", "hybrid"), "time_limit": seconds}
    trial.options |= dice.pick({"points": 4}, {"points": 3, "front_gap": 0.05}, {"points": "all"})
    result = gridfront.solve(case, evaluations=400, **trial.options)
    trial.status = f"{result.status}, {'enclosed' if result.front_gap is not None else 'open'}"
    if result.front_gap is not None:
        for first, caps in _questions(trial, dice, result):
            _judge(trial, result, first, caps, seconds)
    return trial


def _questions(trial, dice, result):
    """The least of each objective, and the least cost just inside some corners, where a box is widest."""
    yield from ((name, {}) for name in result.objectives)
    spans = np.ptp(result.values, axis=0)
    for _ in range(PLACES * (len(result.points) > 1)):
        levels = dice.pick(*result.values) - dice.pick(1.05 * result.front_gap, 0.01, 0.1) * spans
        yield "cost", {name: trial.drawn(name, levels[k]) for k, name in enumerate(result.objectives) if k}


def _judge(trial, result, first, caps, seconds):
    scip = least(trial.case, first, caps, seconds=seconds)
    if scip.high == np.inf:
        return
    trial.is_decided_by_scip = True
    reached = caps | {first: scip.high}
    # SCIP's schedule is at least as good as this place.
    place = np.array(
        [
            trial.typed(name, reached[name] + trial.slack(name, reached[name])) if name in reached else np.inf
            for name in result.objectives
        ]
    )
    spans = np.ptp(result.values, axis=0)
    ranges = np.where(spans > 0, spans, np.abs(result.values[0]))
    is_covered = np.all(result.values - result.front_gap * ranges <= place, axis=1).any()
    trial.hold("front gap", is_covered, f"{place} beats {result.values} by more than {result.front_gap}")
    is_above = np.all(result.whole.floor <= place, axis=1).any()
    trial.hold("floor", is_above, f"{place} lies below the floor")
