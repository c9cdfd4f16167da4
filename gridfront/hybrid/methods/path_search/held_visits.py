"""Visits under commitment or scenarios, with the statuses and all supplies but the units held."""

from dataclasses import replace

import numpy as np

from gridfront._arrays import Floats, Mask
from gridfront.data.records.schedule import Schedule
from gridfront.hybrid.forecast import at_the_forecast
from gridfront.hybrid.methods.path_search.moves import LocalSearch
from gridfront.hybrid.methods.path_search.settings import SETTINGS
from gridfront.hybrid.methods.path_search.visits import Visits
from gridfront.hybrid.problem import CaseProblem, Checked
from gridfront.hybrid.search.operator import Exchange, Found
from gridfront.models.uncertainty.scenarios.inputs import case_scenarios
from gridfront.models.uncertainty.scenarios.recourse import slack_margins_mw
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.local import LocalSolver
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.archive import Archive
from gridfront.solvers.front.subproblem import Subproblem
from gridfront.solvers.one_period.horizon import Horizon
from gridfront.solvers.paths.pool import Pool
from gridfront.solvers.paths.prices import Prices
from gridfront.solvers.program.dispatch.records import Dispatch


class HeldVisits(Visits):
    """An idle unit stands at its minimum."""

    def __init__(self, problem: CaseProblem, exchange: Exchange, dispatch: Dispatch) -> None:
        super().__init__(problem, exchange)
        self._dispatch = dispatch
        self._units = dispatch.supplies.only(dispatch.is_unit)
        self._minimum_mw = self._units.lower.min(axis=0)

    def visit(self, deadline: Deadline, record: Record[Checked]) -> Found:
        archive = record.archive
        weights = self._begin(archive) + self._price_of_limits(archive)
        start = archive.points[int(np.argmin(archive.values @ weights))].item.schedule
        idle_mw = 0.0 if start.on is None else ~start.on * self._minimum_mw
        horizon = self._horizon(start)
        prices = Prices(weights, *np.zeros((2, *horizon.lower.shape)))
        stride = 1 + len(archive.points) // SETTINGS.spliced_points
        known = (
            *self._exchange.population,
            *(point.item.schedule for point in archive.points[::-stride]),
            start,
        )
        pool = Pool(
            horizon, np.array([other.unit_mw + idle_mw for other in known if _is_alike(other, start)])
        )
        search = LocalSearch(horizon, self._rng)
        path = self._descents(search, pool.spliced(prices), prices, archive, deadline)[-1]
        if self._is_at_the_end:
            pool.add(path)
            path = search.descend(pool.spliced(prices), prices, deadline)[-1]
        return self._offer(start.changed({"unit_mw": path - idle_mw}), weights, deadline, record)

    def _price_of_limits(self, archive: Archive[Checked]) -> Floats | float:
        """Near that of the first bound."""
        priced = [bound.weights / bound.weights[0] for bound in archive.bounds if bound.weights[0] > 0]
        if not (priced and self._problem.task.options.limit):
            return 0.0
        return np.append(0.0, priced[0][1:] * self._rng.lognormal(0, 0.5))

    def _offer(
        self, schedule: Schedule, weights: Floats, deadline: Deadline, record: Record[Checked]
    ) -> Found:
        """A polish brings it onto a limit, whose price the weights only guess at, or within an addition."""
        problem = self._problem
        point = record.check(schedule)
        is_kept = point is not None and record.keep(point)
        has_additions = problem.extension is not None or problem.case.emission_limit is not None
        if not (problem.task.options.limit if point else has_additions):
            return [point] if point and is_kept else []
        subproblem = Subproblem(0, weights, record.archive.limits)
        polished = LocalSolver(record, deadline).polish(subproblem, problem.variables_of(schedule))
        return list(filter(None, (point, polished)))

    def _horizon(self, start: Schedule) -> Horizon:
        """With scenarios this is only a guide: the slack keeps room, but is priced at the forecast."""
        case = self._problem.case
        dispatch = self._dispatch
        units = self._units
        is_unit = dispatch.is_unit
        beyond_mw = self._problem.view(at_the_forecast).case.load_mw - case.load_mw
        horizon = Horizon(
            units.lower,
            units.upper,
            units.rise,
            units.fall,
            units.zones,
            dispatch.slope[is_unit],
            dispatch.losses[np.ix_(is_unit, is_unit)] if dispatch.losses.size else dispatch.losses,
            dispatch.demand - _other_supply_mw(start) - beyond_mw,
            np.tile(units.curves, (case.periods, 1, 1, 1)),
        )
        if start.on is not None:
            horizon = replace(
                horizon,
                lower=np.where(start.on, horizon.lower, self._minimum_mw),
                upper=self._ceilings_mw(start.on),
                target=horizon.target + ~start.on @ self._minimum_mw,
            )
        if not case.has_scenarios:
            return horizon
        below_mw, above_mw, rise_mw, fall_mw = np.moveaxis(
            slack_margins_mw(case, case_scenarios(case)), -1, 0
        )
        return replace(
            horizon,
            lower=horizon.lower + below_mw,
            upper=horizon.upper - above_mw,
            rise=horizon.rise - rise_mw.max(axis=0),
            fall=horizon.fall - fall_mw.max(axis=0),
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


def _is_alike(schedule: Schedule, start: Schedule) -> bool:
    """Whether only the units' outputs differ."""
    has_same_others = np.allclose(_other_supply_mw(schedule), _other_supply_mw(start), rtol=0, atol=1e-8)
    return bool(has_same_others and np.all(schedule.on == start.on))


def _other_supply_mw(schedule: Schedule) -> Floats:
    return schedule.member_mw[:, schedule.unit_mw.shape[1] :].sum(axis=1)
