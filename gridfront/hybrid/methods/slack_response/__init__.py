"""Bounds on the risk on an AC grid, from how the slack unit must respond in each scenario.

A relaxation with a grid for each scenario can waste power in the cheap ones alone, which evens out the cost.
Here only the forecast has a grid, and cuts hold each scenario's slack output near a function of its state.
"""

from typing import TYPE_CHECKING, Any, Self

import numpy as np

from gridfront.data.records.case import Case
from gridfront.hybrid.cones import ConeMethod, without_cones
from gridfront.hybrid.methods.slack_response.settings import SETTINGS
from gridfront.hybrid.problem import CaseProblem
from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.driver.method import Declined, ResultCode
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.subproblem import Subproblem

if TYPE_CHECKING:
    from gridfront.hybrid.methods.slack_response.bounds import Regions


class SlackResponse(ConeMethod):
    name = "slack response"
    purpose = "Bounds the risk on an AC grid, from enclosures of each scenario's power flow."
    runs_when = "Risk is an objective on an AC grid, and one slack unit takes the errors."
    settings = SETTINGS

    def __init__(self, problem: CaseProblem) -> None:
        super().__init__(problem)
        self._regions: Regions | None = None

    @classmethod
    def admit(cls, problem: CaseProblem) -> Self | Declined:
        objectives = set(problem.task.objectives)
        if declined := without_cones(problem):
            return declined
        if "risk" not in objectives:
            return Declined("risk is no objective")
        if objectives & {"loss", "voltage_deviation"}:
            return Declined("an objective needs the grid of each scenario")
        if not _has_one_slack(problem.case):
            return Declined("no single unit holds the reference voltage and takes all the errors")
        return cls(problem)

    def run(self, subproblem: Subproblem, budget: Budget, record: Record[Any]) -> ResultCode:
        if not (budget.is_proof and record.archive.points):
            return ResultCode.DID_NOT_RUN
        from gridfront.hybrid.methods.slack_response.bounds import Regions  # Slow to import.

        self._regions = self._regions or Regions(self._problem, record)
        return self._regions.bound(subproblem, budget)


def _has_one_slack(case: Case) -> bool:
    """Whether one unit takes up changes in the injections that are known beforehand."""
    topology = case.topology
    return (
        case.uncertainty.recourse == "slack"
        and len(topology.slack_units) == len(topology.reference_buses) == 1
        and bool(topology.holds_voltage(topology.var_sources.available)[:, topology.reference_buses].all())
        and not any(machine.holds_power_factor for machine in topology.var_sources.machines)
        and all(0 < bus.vmin_pu <= bus.vmax_pu < np.inf for bus in case.network.buses)
        and bool(case.network.branches)
    )
