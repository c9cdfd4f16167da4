"""The length of a period, as the times of a case's tables show it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from gridfront.data.durations import SAME_TIME
from gridfront.data.errors import bad_input, warn
from gridfront.data.raw_document import Origin, RawDocument


@dataclass(frozen=True)
class TimeStep:
    """`error_h` is what the rounding of the cells leaves open.

    A step is `sure`, or it may only `count` the periods, or it is `open`: the case must then state it.
    """

    hours: float
    origin: Origin
    kind: Literal["sure", "count", "open"] = "sure"
    error_h: float = 0.0

    def fits(self, period_h: float) -> bool:
        is_same = abs(self.hours - period_h) <= self.error_h + SAME_TIME * period_h
        # Minutes are often typed under the heading hour.
        return is_same or self.kind != "sure" or abs(self.hours - 60 * period_h) < 1e-9


def take_period(raw: RawDocument, steps: Sequence[TimeStep]) -> None:
    """Gives a case that states no period the one of its tables."""
    horizon = raw.values.get("horizon", {})
    if not isinstance(horizon, dict) or not horizon.keys().isdisjoint(("period", "period_h")):
        return
    if step := next((own for own in steps if own.kind == "sure"), None):
        if step.hours != 1:
            raw.values["horizon"] = horizon | {"period_h": step.hours}
            text = f"the column {step.origin.place} gives periods of {step.hours:g} h."
            warn(step.origin.source, f"{text} State horizon.period to confirm that.")
    elif "cost_weight" not in horizon and (step := next((own for own in steps if own.kind == "open"), None)):
        line = f"line {step.origin.lines[1]}, " if len(step.origin.lines) > 1 else ""
        problem = "leaves open how long a period is"
        remedy = "State horizon.period, or horizon.cost_weight for periods of unequal length"
        raise bad_input(step.origin.source, line + step.origin.place, problem, remedy)


def require_period(period_h: float, steps: Sequence[TimeStep]) -> None:
    for step in steps:
        if not step.fits(period_h):
            problem = f"moves in steps of {step.hours:g} h, but the case's periods last {period_h:g} h"
            remedy = "Change horizon.period or the column, or number the periods 1, 2, 3"
            raise bad_input(step.origin.source, step.origin.place, problem, remedy)
