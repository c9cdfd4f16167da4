"""The step that bounds a subproblem, within ever smaller regions of the front as the budget allows."""

from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from operator import add

import numpy as np

from gridfront._arrays import Floats
from gridfront._effort import EFFORT
from gridfront.data.records.schedule import Schedule
from gridfront.hybrid.methods.exact_solver import ExactSolver
from gridfront.hybrid.methods.lifted_statement import LiftedStatement
from gridfront.hybrid.methods.slack_response.grid_state import GridState
from gridfront.hybrid.methods.slack_response.period import Period, PeriodRanges
from gridfront.hybrid.task.options import Task
from gridfront.solvers.conic.relaxation import ConicRelaxation
from gridfront.solvers.conic.semidefinite import chordal_cliques
from gridfront.solvers.conic.stand_ins import Box
from gridfront.solvers.exact.bounds.relaxed import Subproblem
from gridfront.solvers.exact.compile.matrix_problem import Floored
from gridfront.solvers.exact.minimiser import THOROUGH


def has_slack_response(task: Task) -> bool:
    """Whether risk counts, and one unit takes up changes in the injections that are known beforehand.

    Objectives that are summed over the scenarios' grids cannot do without those.
    """
    case, topology = task.case, task.case.topology
    return (
        "risk" in task.objectives
        and not {"loss", "voltage_deviation"} & set(task.objectives)
        and case.has_scenarios
        and case.uncertainty.recourse == "slack"
        and len(topology.slack_units) == len(topology.reference_buses) == 1
        and bool(topology.holds_voltage(topology.var_sources.available)[:, topology.reference_buses].all())
        and not any(own.holds_power_factor for own in topology.var_sources.machines)
        and all(0 < bus.vmin_pu <= bus.vmax_pu < np.inf for bus in case.network.buses)
        and bool(case.network.branches)
    )


@dataclass(frozen=True, eq=False)
class _Region:
    """What holds for every schedule whose objectives are within the epsilons."""

    epsilons: Floats
    periods: list[PeriodRanges]
    box: Box
    cuts: Floored


class SlackResponseBounds:
    def __init__(self, exact: ExactSolver) -> None:
        self._exact, self._minimiser, self._archive = exact, exact.minimiser, exact.archive
        self._regions: list[_Region] = []
        self._is_futile = False

    def bound(self, subproblem: Subproblem, rounds: int) -> None:
        minimiser, budget = self._minimiser, EFFORT.response
        involves_risk = self._target(subproblem)[self._exact.task.objectives.index("risk")] < np.inf
        if rounds < THOROUGH or not (involves_risk and self._archive.points) or self._is_futile:
            return
        if self._work > min(budget.work * minimiser.effort, budget.most_work):
            minimiser.is_cut_short |= self._work <= budget.most_work
            return
        if not self._regions:
            self._regions.append(self._whole_front())
        region = next(own for own in self._regions[::-1] if np.all(self._target(subproblem) <= own.epsilons))
        self._solve(region, subproblem)
        for _ in range(budget.narrowings_per_proof):
            is_wide = minimiser.gap_of(subproblem) > max(budget.wide_gap / minimiser.effort, minimiser.gap)
            can_afford = len(self._regions) < budget.regions * minimiser.effort
            if self._is_futile or minimiser.deadline.passed or not (is_wide and can_afford):
                break
            region = self._narrowed(region, self._nearer(region.epsilons, self._target(subproblem)))
            self._regions.append(region)
            self._solve(region, subproblem)
            self._is_futile = not len(region.cuts.floors) and not minimiser.deadline.passed
        minimiser.is_cut_short |= not (self._is_futile or minimiser.is_settled(subproblem))

    def _solve(self, region: _Region, subproblem: Subproblem) -> None:
        self._minimiser.solves += 1
        relaxation = self._of_cliques.within(region.box, region.cuts)
        weights = np.eye(len(subproblem.weights))[subproblem.objective]
        relaxed = relaxation.minimise(region.box, weights, subproblem.epsilons, self._minimiser.deadline)
        if relaxed and (bound := relaxed.bound):
            self._archive.add_bound(replace(bound, epsilons=np.minimum(bound.epsilons, region.epsilons)))

    def _target(self, subproblem: Subproblem) -> Floats:
        """The epsilons within which a better point would lie."""
        best, epsilons = (
            self._archive.best(subproblem.weights, subproblem.epsilons),
            subproblem.epsilons.copy(),
        )
        if best:
            epsilons[subproblem.objective] = min(
                epsilons[subproblem.objective], best.values[subproblem.objective]
            )
        return epsilons

    def _nearer(self, epsilons: Floats, target: Floats) -> Floats:
        """Part of the way to the target, so that the region serves its neighbours too."""
        is_limited, nadir = np.isfinite(target), self._archive.values.max(axis=0)
        target = np.where(is_limited, target, nadir)
        beyond = EFFORT.response.reach * np.maximum(np.minimum(epsilons, nadir) - target, 0)
        eased = self._archive.eased(target + beyond)
        return np.minimum(epsilons, np.where(is_limited, eased, np.inf))

    def _whole_front(self) -> _Region:
        everywhere, deadline = np.full(len(self._archive.limits), np.inf), self._minimiser.deadline
        schedule = self._middle_schedule(everywhere)
        periods = [own.widest_ranges(own.state(schedule), deadline) for own in self._periods]
        return self._narrowed(
            _Region(everywhere, periods, self._of_pairs.box, self._of_pairs.cuts), everywhere
        )

    def _narrowed(self, region: _Region, epsilons: Floats) -> _Region:
        """Each stage narrows the ranges for the next: injections, states, ratios, and then the rises."""
        deadline, schedule = self._minimiser.deadline, self._middle_schedule(epsilons)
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
        self._minimiser.solves += relaxation.solves
        return _Region(epsilons, periods, box, cuts)

    def _middle_schedule(self, epsilons: Floats) -> Schedule:
        """The cuts are sharpest near it. Without a point within the epsilons, it is the safest one."""
        risk = self._exact.task.objectives.index("risk")
        points = sorted(self._archive.points, key=lambda point: point.values[risk])
        within = [point for point in points if np.all(point.values <= epsilons)] or points[:1]
        return within[len(within) // 2].item.schedule

    @cached_property
    def _work(self) -> float:
        """Of one region: dense algebra for each scenario, and two conic solves over all periods."""
        case, budget = self._exact.task.case, EFFORT.response
        buses, rises = len(case.network.buses), case.periods * (len(self._exact.model.outcomes.networks) - 1)
        return rises * (buses**3 + budget.work_per_bus_and_period * buses * case.periods)

    @cached_property
    def _lifted(self) -> LiftedStatement:
        return LiftedStatement(self._exact, one_grid=True)

    @cached_property
    def _periods(self) -> list[Period]:
        grid = GridState(case := self._exact.task.case)
        return [Period(self._lifted, grid, t) for t in range(case.periods)]

    @cached_property
    def _of_pairs(self) -> ConicRelaxation:
        return self._lifted.relaxation([list(pair) for pair in self._lifted.products.pairs])

    @cached_property
    def _of_cliques(self) -> ConicRelaxation:
        return self._lifted.relaxation(chordal_cliques(self._lifted.products))
