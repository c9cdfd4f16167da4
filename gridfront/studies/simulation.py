"""Operating a case step by step: plan on the forecast, dispatch on what happened, and hand the state on."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from gridfront.data.errors import InputError, bad_input, some
from gridfront.data.records.schedule import Schedule
from gridfront.data.records.setting import Objective
from gridfront.hybrid.task.options import Options, Task, make_task
from gridfront.hybrid.task.outcome import FrontPoint, Outcome
from gridfront.models.case import Case
from gridfront.models.operation.holding import STATUSES, HeldColumns
from gridfront.models.operation.joining import Part, joined
from gridfront.models.operation.state import beginning_of, rest_of, state_after
from gridfront.models.operation.stretches import spliced
from gridfront.models.parts.findings import CheckReport
from gridfront.models.verify import Verifier
from gridfront.solvers.progress import Progress

# The statuses were those of the plan; they had to be decided again; or no schedule served what happened.
StepStatus = Literal["as planned", "recommitted", "unmet"]
Solve = Callable[[Task], Outcome]


@dataclass(frozen=True)
class Step:
    """Its periods count from 1. `is_paced` unless it needed more than its share of a quota or a store."""

    first_period: int
    last_period: int
    status: StepStatus
    is_paced: bool
    gap: float | None
    note: str = ""


@dataclass(frozen=True)
class Operation:
    """What is to be simulated. The steps solve for the least cost of the two cases."""

    forecast: Case
    actual: Case
    step_periods: int
    look_ahead_periods: int
    options: Options

    def __post_init__(self) -> None:
        forecast, actual = self.forecast, self.actual
        if forecast.horizon.is_weighted or actual.horizon.is_weighted:
            remedy = "Give each period once, without weights"
            raise bad_input(forecast.name, "horizon", "weighted periods do not follow one another", remedy)
        horizons = [(case.periods, case.horizon.period_h, case.times[:1]) for case in (forecast, actual)]
        if horizons[0] != horizons[1]:
            remedy = "Give both the same start, period and length"
            raise bad_input(actual.name, "horizon", "is not that of the forecast", remedy)
        if (ours := _listed(forecast)) != (theirs := _listed(actual)):
            differing = [name for name in [*ours, *theirs] if name not in ours or name not in theirs]
            problem = f"differs from the forecast in {some(differing) or 'the order of its lists'}"
            raise bad_input(actual.name, "", problem, "List the same equipment and loads, in the same order")

    @cached_property
    def comes_true(self) -> bool:
        forecast, actual = (
            case.model_dump(exclude={"name", "description"}) for case in (self.forecast, self.actual)
        )
        return forecast == actual


def _listed(case: Case) -> list[str]:
    entries = (entry.name for device in case.all_devices if device.keys for _, entry in device.entries)
    return [*entries, *(load.name for load in case.loads), *case.places]


@dataclass(frozen=True, eq=False)
class Simulated:
    """`path` is the whole schedule of the `case` that happened. It is None if a step had nothing to follow.

    `foresight` is the solve that knew all beforehand. It and the steps added `emission_price` to the case's.
    """

    case: Case = field(repr=False)
    steps: tuple[Step, ...] = field(repr=False)
    path: Schedule | None = field(repr=False)
    check: CheckReport | None = field(repr=False)
    foresight: Outcome = field(repr=False)
    emission_price: float
    command: str = field(repr=False)

    @property
    def feasible(self) -> bool:
        return self.check is not None and self.check.feasible

    @property
    def values(self) -> dict[Objective, float] | None:
        """A path that breaks limits has none, as it would not pay for what it left undone."""
        return dict(self.check.values) if self.check and self.feasible else None

    @cached_property
    def foresight_values(self) -> dict[Objective, float] | None:
        points = self.foresight.points
        return dict(Verifier(self.case).check(points[0].schedule).values) if points else None

    @property
    def lower_bound(self) -> float | None:
        """On the cost. Under a price it holds for any schedule that emits no more than the path."""
        bound = self.foresight.points[0].lower_bound if self.foresight.points else None
        if bound is None or not self.emission_price:
            return bound
        return None if self.values is None else bound - self.emission_price * self.values["emission"]


def operate(operation: Operation, solve: Solve, progress: Progress) -> tuple[list[Step], Schedule | None]:
    """Where a step cannot be met its plan is followed regardless, so that the checker can say what breaks."""
    forecast, actual, whole = operation.forecast, operation.actual, operation.actual
    steps: list[Step] = []
    parts: list[Part] = []
    for first in range(0, whole.periods, operation.step_periods):
        progress(f"step {len(steps) + 1}", first / whole.periods)
        length = min(operation.step_periods, whole.periods - first)
        if parts:
            state = state_after(actual, joined(actual, parts[-1:]), operation.step_periods)
            try:
                forecast, actual = (
                    rest_of(case, state, operation.step_periods) for case in (forecast, actual)
                )
            except InputError as error:
                return [*steps, Step(first + 1, first + length, "unmet", False, None, str(error))], None
        status, solved, note = _Stepper(operation, solve, length).run(forecast, actual)
        gap = solved.point.gap if solved.point and status != "unmet" else None
        steps.append(Step(first + 1, first + length, status, solved.is_paced, gap, note))
        if solved.point is None:
            return steps, None
        parts.append(Part(solved.case, solved.point.schedule, length))
    return steps, joined(whole, parts)


@dataclass(frozen=True)
class _Solved:
    """`reason` says why there is no point."""

    case: Case
    point: FrontPoint | None
    is_paced: bool
    reason: str = ""


@dataclass(frozen=True)
class _Stepper:
    operation: Operation
    solve: Solve
    length: int

    def run(self, forecast: Case, actual: Case) -> tuple[StepStatus, _Solved, str]:
        periods = min(self.length + self.operation.look_ahead_periods, actual.periods)
        plan = self._served(forecast, periods)
        if plan.point and self.operation.comes_true:
            return "as planned", plan, ""
        happened = spliced(actual, forecast, self.length)
        if plan.point and (dispatch := self._served(happened, periods, plan)).point:
            return "as planned", dispatch, ""
        if (dispatch := self._served(happened, periods)).point:
            cause = "The plan could not serve what happened." if plan.point else f"No plan: {plan.reason}"
            return "recommitted", dispatch, cause
        if periods > self.length:
            cause = f"The look-ahead could not be served, and was left out: {dispatch.reason}"
            if (dispatch := self._served(happened, self.length)).point:
                return "recommitted", dispatch, cause
        can_follow = plan.point and not plan.point.schedule.scenarios
        return "unmet", plan if can_follow else dispatch, dispatch.reason

    def _served(self, case: Case, periods: int, plan: _Solved | None = None) -> _Solved:
        """Of the first periods of a case, within their share of what must last if that can be done."""
        solved = self._solved(case, periods, plan, is_paced=True)
        if solved.point or periods == case.periods:
            return solved
        return self._solved(case, periods, plan, is_paced=False)

    def _solved(self, case: Case, periods: int, plan: _Solved | None, *, is_paced: bool) -> _Solved:
        try:
            window = beginning_of(case, periods, is_paced=is_paced)
        except InputError as error:
            return _Solved(case, None, is_paced, str(error))
        held = None
        if plan and plan.point:
            first_stage = (supply.quantity.heading.format(supply.name) for supply in plan.case.first_stage)
            if headings := [*[STATUSES] * bool(window.switched), *first_stage]:
                decided = joined(window, [Part(plan.case, plan.point.schedule, periods)])
                held = HeldColumns.of(window, decided, headings)
        is_last_try = plan is None and (not is_paced or periods == case.periods)
        task = make_task(window, self.operation.options, None, held)
        outcome = self.solve(replace(task, explains=is_last_try))
        if outcome.points:
            return _Solved(window, outcome.points[0], is_paced)
        return _Solved(window, None, is_paced, f"Counting from the start of the step: {outcome.notes[0]}")
