"""Another compromise, from the points that a result already has."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from gridfront.data.errors import bad_input
from gridfront.hybrid.task.options import parse_options, require_a_rule
from gridfront.hybrid.task.outcome import Outcome, require_point
from gridfront.solvers.front.decision import Preference

_CHOSEN_LATER = "The compromise was chosen after the solve, among these points."


@dataclass(frozen=True)
class Choice:
    """By a rule, or by the `point` itself. Weights alone keep the rule by which the result was solved."""

    pick: str | None = None
    weights: Mapping[str, float] = field(default_factory=dict)
    reference: Mapping[str, float] = field(default_factory=dict)
    point: int | None = None


def with_choice(outcome: Outcome, choice: Choice) -> Outcome:
    """The options stay those of the solve, and a note says that the choice came later."""
    if choice.point is None:
        preference = _preference(outcome, choice)
        place = preference.choice(outcome.values[:, : len(outcome.traded)])
    else:
        place = _given_point(outcome, choice, choice.point)
    if place == outcome.compromise:
        return outcome
    notes = outcome.notes
    if not any(note.startswith(_CHOSEN_LATER) for note in notes):
        notes += (f"{_CHOSEN_LATER} Any remark above on the compromise is about point {outcome.compromise}.",)
    return replace(outcome, compromise=place, decision=None, notes=notes)


def _given_point(outcome: Outcome, choice: Choice, point: int) -> int:
    if choice.pick or choice.weights or choice.reference:
        raise bad_input("options", "point", "cannot go with a rule", "Give the point or the rule")
    require_point(outcome, point)
    return point


def _preference(outcome: Outcome, choice: Choice) -> Preference:
    given = outcome.options.model_dump() | {"weights": dict(choice.weights)}
    if choice.pick or choice.reference:
        given |= {"pick": choice.pick, "reference": dict(choice.reference)}
    options = parse_options(given)
    require_a_rule(options, outcome.objectives)
    return options.preference(outcome.objectives)
