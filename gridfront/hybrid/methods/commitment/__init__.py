"""Commitment by a MILP over the merged fleet, whose solutions the case's own model dispatches."""

from collections.abc import Collection
from functools import partial
from typing import Any, Self

from gridfront.hybrid.methods.commitment.fleet_front import FleetFront
from gridfront.hybrid.methods.commitment.merged_fleet import MergedFleet, without_a_milp
from gridfront.hybrid.methods.commitment.priced_places import PricedPlaces, Proof
from gridfront.hybrid.methods.commitment.settings import SETTINGS
from gridfront.hybrid.problem import CaseProblem
from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.driver.method import Declined, Method, ResultCode, SearchNeed, can_go_on
from gridfront.solvers.driver.minimiser import Minimiser
from gridfront.solvers.driver.record import Record
from gridfront.solvers.driver.sweep import EpsilonSweep, TracesFronts
from gridfront.solvers.front.archive import Item
from gridfront.solvers.front.subproblem import Subproblem, SubproblemMemory


class Commitment(Method, TracesFronts):
    """The merged model is a relaxation. It may leave out valve points, scenarios and some users' rows."""

    name = "commitment"
    purpose = (
        "Solves a tight MILP in which identical units are merged. "
        "From {few_statuses} statuses on, it branches on counts, and traces a front by prices. "
        "From {least_long_periods} periods and {least_long_statuses:,} statuses on, it works in windows."
    )
    runs_when = "Units may start and stop, and there is no AC grid."
    settings = SETTINGS

    def __init__(self, problem: CaseProblem) -> None:
        self._problem = problem
        self._fleet = problem.view(MergedFleet)
        self._met: SubproblemMemory[bool] = SubproblemMemory()

    @classmethod
    def admit(cls, problem: CaseProblem) -> Self | Declined:
        return without_a_milp(problem) or cls(problem)

    @property
    def replaces(self) -> Collection[str]:
        has_valve_points = self._fleet.wants_bound and len(self._problem.program.valve_terms)
        return [
            "relaxation",
            *([] if has_valve_points or self._problem.extension else ["outer approximation"]),
        ]

    @property
    def search_need(self) -> SearchNeed:
        """On a large fleet without valve points, its own windows find far more than evolution does."""
        if self._traces_by_prices:
            return SearchNeed.NONE
        solver = self._fleet.solver
        is_one_proof = self._problem.task.points == 1 and self._fleet.wants_bound
        return (
            SearchNeed.AFTER_PROOF
            if is_one_proof and solver.is_large and not solver.is_rough
            else SearchNeed.USUAL
        )

    @property
    def _traces_by_prices(self) -> bool:
        task = self._problem.task
        is_curve = task.traded == 2 and task.points > 1 and not task.is_standalone
        return is_curve and self._fleet.solver.is_large and not len(self._problem.program.valve_terms)

    def sweep(self, minimiser: Minimiser[Item]) -> EpsilonSweep[Item] | None:
        if not self._traces_by_prices:
            return None
        return FleetFront(minimiser, partial(minimiser.record.running, self.name), self._fleet)

    def run(self, subproblem: Subproblem, budget: Budget, record: Record[Any]) -> ResultCode:
        if self._fleet.is_long:
            self._work_in_windows(subproblem, budget, record)
        self._fleet.refresh()
        solver = self._fleet.solver
        if not self._fleet.is_long or record.best(subproblem) is None:
            solver.relax(subproblem, budget, record)
        is_cut_short = False
        if not self._fleet.is_outdated and (self._fleet.wants_bound or record.best(subproblem) is None):
            is_cut_short = solver.branch(subproblem, budget, record)
        if self._fleet.is_outdated:
            return self.run(subproblem, budget, record)
        # Only a MILP that has the valve points can close the gap, and it must wait for a later pass.
        awaits_valve_points = solver.is_rough and self._fleet.wants_bound and budget.effort == 1
        return can_go_on(is_cut_short or (awaits_valve_points and not record.is_settled(subproblem)))

    def _work_in_windows(self, subproblem: Subproblem, budget: Budget, record: Record[Any]) -> None:
        """Before the whole MILP of a long horizon, whose root alone can take minutes."""
        places = PricedPlaces(self._fleet, record, budget.deadline)
        # A tie at an end of the front is broken without a change of statuses.
        if subproblem.objective and subproblem.has_epsilons and (tied := record.best(subproblem)):
            places.dispatch([Proof(subproblem, tied)])
        elif not self._met.recall(subproblem):
            self._met.remember(subproblem, True)
            places.meet(subproblem)
        for work in (places.improve, places.prove) if budget.is_proof and self._fleet.wants_bound else ():
            if (best := record.best(subproblem)) and not record.is_settled(subproblem):
                for place in work([Proof(subproblem, best)], budget.effort):
                    if place.reached is not None and place.x is not None and subproblem.has_epsilons:
                        self._fleet.complete(subproblem, place.x, budget.deadline, record)

    def holds_back(self, budget: Budget, record: Record[Any]) -> bool:
        if carried := self._fleet.carried:
            return carried.is_whole and not budget.is_proof
        if not (self._fleet.wants_bound and len(self._problem.program.valve_terms)):
            return True
        return budget.effort == 1 if self._fleet.solver.is_rough else not budget.is_proof
