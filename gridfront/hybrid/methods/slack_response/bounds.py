"""Bounds a subproblem within ever smaller regions of the front as the budget allows."""

from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from operator import add

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.schedule import Schedule
from gridfront.hybrid.methods.slack_response.grid_state import GridState
from gridfront.hybrid.methods.slack_response.period import Period, PeriodRanges
from gridfront.hybrid.methods.slack_response.settings import SETTINGS
from gridfront.hybrid.problem import CaseProblem, Checked
from gridfront.hybrid.statements.lifted import LiftedStatement
from gridfront.solvers.conic.relaxation import ConicRelaxation
from gridfront.solvers.conic.semidefinite import chordal_cliques
from gridfront.solvers.conic.stand_ins import Box
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.driver.method import ResultCode, can_go_on
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.subproblem import Subproblem
from gridfront.solvers.program.matrix_problem import Floored


@dataclass(frozen=True, eq=False)
class _Region:
    """What holds for every schedule whose objectives are within the epsilons."""

    epsilons: Floats
    periods: list[PeriodRanges]
    box: Box
    cuts: Floored


class Regions:
    def __init__(self, problem: CaseProblem, record: Record[Checked]) -> None:
        self._problem = problem
        self._record = record
        self._archive = record.archive
        self._risk = problem.task.objectives.index("risk")
        self._regions: list[_Region] = []
        self._is_futile = False

    def bound(self, subproblem: Subproblem, budget: Budget) -> ResultCode:
        record = self._record
        if self._target(subproblem)[self._risk] == np.inf or self._is_futile:
            return ResultCode.DID_NOT_RUN
        if self._work > min(SETTINGS.work * budget.effort, SETTINGS.most_work):
            return can_go_on(self._work <= SETTINGS.most_work)
        if not self._regions:
            self._regions.append(self._whole_front(budget.deadline))
        region = next(r for r in reversed(self._regions) if np.all(self._target(subproblem) <= r.epsilons))
        self._solve(region, subproblem, budget.deadline)
        for _ in range(SETTINGS.narrowings_per_proof):
            is_wide = record.gap_of(subproblem) > max(SETTINGS.wide_gap / budget.effort, record.gap)
            can_afford = len(self._regions) < SETTINGS.regions * budget.effort
            if self._is_futile or budget.is_spent or not (is_wide and can_afford):
                break
            epsilons = self._nearer(region.epsilons, self._target(subproblem))
            region = self._narrowed(region, epsilons, budget.deadline)
            self._regions.append(region)
            self._solve(region, subproblem, budget.deadline)
            self._is_futile = not len(region.cuts.floors) and not budget.is_spent
        return can_go_on(not (self._is_futile or record.is_settled(subproblem)))

    def _solve(self, region: _Region, subproblem: Subproblem, deadline: Deadline) -> None:
        self._record.solves += 1
        relaxation = self._of_cliques.within(region.box, region.cuts)
        weights = np.eye(len(subproblem.weights))[subproblem.objective]
        relaxed = relaxation.minimise(region.box, weights, subproblem.epsilons, deadline)
        if relaxed and (bound := relaxed.bound):
            self._record.prove(replace(bound, epsilons=np.minimum(bound.epsilons, region.epsilons)))

    def _target(self, subproblem: Subproblem) -> Floats:
        """The epsilons within which a better point would lie."""
        epsilons = subproblem.epsilons.copy()
        if best := self._record.best(subproblem):
            epsilons[subproblem.objective] = min(
                epsilons[subproblem.objective], best.values[subproblem.objective]
            )
        return epsilons

    def _nearer(self, epsilons: Floats, target: Floats) -> Floats:
        """Part of the way to the target, so that the region serves its neighbours too."""
        is_limited, nadir = np.isfinite(target), self._archive.values.max(axis=0)
        target = np.where(is_limited, target, nadir)
        beyond = SETTINGS.reach * np.maximum(np.minimum(epsilons, nadir) - target, 0)
        eased = self._archive.eased(target + beyond)
        return np.minimum(epsilons, np.where(is_limited, eased, np.inf))

    def _whole_front(self, deadline: Deadline) -> _Region:
        everywhere = np.full(len(self._archive.limits), np.inf)
        schedule = self._middle_schedule(everywhere)
        periods = [own.widest_ranges(own.state(schedule), deadline) for own in self._periods]
        return self._narrowed(
            _Region(everywhere, periods, self._of_pairs.box, self._of_pairs.cuts), everywhere, deadline
        )

    def _narrowed(self, region: _Region, epsilons: Floats, deadline: Deadline) -> _Region:
        """Each stage narrows the ranges for the next: injections, states, ratios, and then the rises."""
        schedule = self._middle_schedule(epsilons)
        relaxation = self._of_pairs.within(region.box, region.cuts)
        least = partial(relaxation.least, relaxation.problem(region.box, epsilons), deadline=deadline)
        periods, parts = [], []
        for period, ranges in zip(self._periods, region.periods, strict=True):
            periods.append(period.narrowed(ranges, least, period.state(schedule), deadline))
            parts += period.cuts(periods[-1], period.state(schedule), deadline)
        box, cuts = region.box, reduce(add, parts) if parts else region.cuts
        relaxation = relaxation.within(box, cuts)
        for column in (k for own in self._periods for k in own.tied_columns if parts):
            narrower = box if deadline.passed else relaxation.tightened(box, column, epsilons, deadline)
            box = narrower if narrower.lower[column] <= narrower.upper[column] else box
        self._record.solves += relaxation.solves
        return _Region(epsilons, periods, box, cuts)

    def _middle_schedule(self, epsilons: Floats) -> Schedule:
        """The cuts are sharpest near it. Without a point within the epsilons, it is the safest one."""
        points = sorted(self._archive.points, key=lambda point: point.values[self._risk])
        within = [point for point in points if np.all(point.values <= epsilons)] or points[:1]
        return within[len(within) // 2].item.schedule

    @cached_property
    def _work(self) -> float:
        """Of one region: dense algebra for each scenario, and two conic solves over all periods."""
        case = self._problem.case
        buses = len(case.network.buses)
        rises = case.periods * (len(self._problem.pyomo.model.outcomes.networks) - 1)
        return rises * (buses**3 + SETTINGS.work_per_bus_and_period * buses * case.periods)

    @cached_property
    def _lifted(self) -> LiftedStatement:
        return LiftedStatement(self._problem.task, self._problem.pyomo, one_grid=True)

    @cached_property
    def _periods(self) -> list[Period]:
        grid = GridState(case := self._problem.case)
        return [Period(self._lifted, grid, t) for t in range(case.periods)]

    @cached_property
    def _of_pairs(self) -> ConicRelaxation:
        return self._lifted.relaxation([list(pair) for pair in self._lifted.products.pairs])

    @cached_property
    def _of_cliques(self) -> ConicRelaxation:
        return self._lifted.relaxation(chordal_cliques(self._lifted.products))
