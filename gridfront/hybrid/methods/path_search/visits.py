"""A visit minimises one weighted sum, with the statuses and all supplies but the units held."""

import numpy as np

from gridfront._arrays import Floats, Mask
from gridfront.data.records.schedule import Schedule
from gridfront.hybrid.forecast import at_the_forecast
from gridfront.hybrid.methods.path_search.moves import LocalSearch
from gridfront.hybrid.methods.path_search.settings import SETTINGS
from gridfront.hybrid.problem import CaseProblem, Checked
from gridfront.models.uncertainty.scenarios.inputs import case_scenarios
from gridfront.models.uncertainty.scenarios.recourse import slack_margins_mw
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.local import LocalSolver
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.archive import Archive, Point
from gridfront.solvers.front.spread import golden_share
from gridfront.solvers.front.subproblem import Subproblem
from gridfront.solvers.one_period.problem import Outputs, outputs_of
from gridfront.solvers.program.dispatch.records import Dispatch


class Visits:
    def __init__(self, problem: CaseProblem, dispatch: Dispatch, rng: np.random.Generator) -> None:
        self._problem = problem
        self._dispatch = dispatch
        self._units = dispatch.supplies.only(dispatch.is_unit)
        self._minimum_mw = self._units.lower.min(axis=0)
        self._has_limits = bool(problem.task.options.limit)
        self._rng = rng
        self._visits = 0

    def visit(
        self, population: list[Schedule], deadline: Deadline, record: Record[Checked]
    ) -> list[Point[Checked]]:
        """Hours of the population's schedules may be spliced in."""
        archive = record.archive
        self._visits += 1
        at_the_end = self._visits % SETTINGS.end_every == 1 or self._problem.task.points == 1
        weights = self._weights(archive, at_the_end=at_the_end)
        start = archive.points[int(np.argmin(archive.values @ weights))].item.schedule
        idle_mw = 0.0 if start.on is None else ~start.on * self._minimum_mw
        search = LocalSearch(self._outputs(start), self._rng)
        stride = 1 + len(archive.points) // SETTINGS.spliced_points
        known = start, *population, *(point.item.schedule for point in archive.points[::-stride])
        unit_mw = search.splice(
            np.array([s.unit_mw + idle_mw for s in known if _is_alike(s, start)]), weights
        )
        if at_the_end:
            # A detour under other weights shakes the schedule loose, and splicing keeps what is good of it.
            detour = search.move(unit_mw, self._weights(archive, at_the_end=False), SETTINGS.states)
            for _ in range(2):
                detour = search.move(detour, weights, SETTINGS.states_at_the_end)
            unit_mw = search.splice(np.array([unit_mw, _descend(search, detour, weights, deadline)]), weights)
        schedule = start.changed({"unit_mw": _descend(search, unit_mw, weights, deadline) - idle_mw})
        return self._offer(schedule, weights, deadline, record)

    def _offer(
        self, schedule: Schedule, weights: Floats, deadline: Deadline, record: Record[Checked]
    ) -> list[Point[Checked]]:
        """A polish brings it onto a limit, whose price the weights only guess at, or within an addition."""
        problem = self._problem
        point = record.check(schedule)
        is_kept = point is not None and record.keep(point)
        has_additions = problem.extension is not None or problem.case.emission_limit is not None
        if not (self._has_limits if point else has_additions):
            return [point] if point and is_kept else []
        subproblem = Subproblem(0, weights, record.archive.limits)
        polished = LocalSolver(record, deadline).polish(subproblem, problem.variables_of(schedule))
        return list(filter(None, (point, polished)))

    def _outputs(self, start: Schedule) -> Outputs:
        """With scenarios this is only a guide: the slack keeps room, but is priced at the forecast."""
        case = self._problem.case
        beyond_mw = self._problem.view(at_the_forecast).case.load_mw - case.load_mw
        outputs = outputs_of(self._dispatch, self._dispatch.is_unit, _other_supply_mw(start) + beyond_mw)
        if start.on is not None:
            outputs = outputs._replace(
                lower=np.where(start.on, outputs.lower, self._minimum_mw),
                upper=self._ceilings_mw(start.on),
                target=outputs.target + ~start.on @ self._minimum_mw,
            )
        if not case.has_scenarios:
            return outputs
        below_mw, above_mw, rise_mw, fall_mw = np.moveaxis(
            slack_margins_mw(case, case_scenarios(case)), -1, 0
        )
        return outputs._replace(
            lower=outputs.lower + below_mw,
            upper=outputs.upper - above_mw,
            rise=outputs.rise - rise_mw.max(axis=0),
            fall=outputs.fall - fall_mw.max(axis=0),
        )

    def _ceilings_mw(self, on: Mask) -> Floats:
        """The highest outputs from which the units can still ramp down to their stops."""
        units = self._units
        was_on = np.vstack([np.where(units.was_on < 0, on[0], units.was_on > 0), on[:-1]])
        upper = np.where(was_on, units.upper, np.minimum(units.upper, units.first_upper))
        upper = np.where(on, upper, self._minimum_mw)
        for t in range(len(on) - 2, -1, -1):
            next_mw = np.where(on[t + 1], upper[t + 1] + units.fall[t + 1], units.last_upper)
            upper[t] = np.minimum(upper[t], next_mw)
        return upper

    def _weights(self, archive: Archive[Checked], *, at_the_end: bool) -> Floats:
        """The normal of the front at a place that moves along it, or near the price of a limit."""
        values = archive.values
        weights = np.eye(values.shape[1])[0]
        if len(weights) == 1 or (at_the_end and not self._has_limits):
            return weights
        if self._has_limits or len(values) < 2:
            priced = [bound.weights / bound.weights[0] for bound in archive.bounds if bound.weights[0] > 0]
            return np.append(1.0, (priced[0][1:] if priced else weights[1:]) * self._rng.lognormal(0, 0.5))
        angle = golden_share(self._visits) * np.pi / 2
        weights[1] = np.tan(angle) * np.ptp(values[:, 0]) / np.ptp(values[:, 1])
        return weights


def _descend(search: LocalSearch, unit_mw: Floats, weights: Floats, deadline: Deadline) -> Floats:
    for move in range(SETTINGS.moves):
        if deadline.passed:
            break
        unit_mw = (
            search.nudge(unit_mw, weights)
            if move % 3 == 2
            else search.move(unit_mw, weights, SETTINGS.states)
        )
    return unit_mw


def _is_alike(schedule: Schedule, start: Schedule) -> bool:
    """Whether only the units' outputs differ."""
    has_same_others = np.allclose(_other_supply_mw(schedule), _other_supply_mw(start), rtol=0, atol=1e-8)
    return bool(has_same_others and np.all(schedule.on == start.on))


def _other_supply_mw(schedule: Schedule) -> Floats:
    return schedule.member_mw[:, schedule.unit_mw.shape[1] :].sum(axis=1)
