"""What becomes of a schedule of the evidence model in sampled outcomes, by exact flows and losses."""

from collections.abc import Iterator

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.case import Case
from gridfront.models.checks.evidence import Assessment
from gridfront.models.checks.findings import Excess
from gridfront.models.checks.generation import total_cost
from gridfront.models.dc_flows import dc_flows
from gridfront.models.evidence.inputs import case_inputs

_FOLLOWING_STEPS = 15


class SampledOutcomes:
    """`noise` is samples by periods by symbols."""

    def __init__(self, case: Case, assessment: Assessment, noise: Floats) -> None:
        self._case, self._assessment, self._inputs, self._noise = case, assessment, case_inputs(case), noise
        self._schedule, self._flows = assessment.dispatches[0], dc_flows(case)
        self._added_mw = (noise * self._inputs.reach_mw).sum(axis=2)
        self._input_flows_mw = assessment.flows_mw[0] + np.einsum(
            "tki,sti->stk", self._inputs.flow_reach_mw, noise
        )
        self.ways = np.zeros(noise.shape[:2])
        reach_mw = np.where(self._inputs.total_reach_mw > 0, self._inputs.total_reach_mw, np.inf)
        for _ in range(_FOLLOWING_STEPS * case.units_follow):
            self.ways = np.clip(self.ways - self._state()[2] / reach_mw, -1, 1)

    def costs(self) -> Floats:
        case, at_centre = self._case, total_cost(self._case, self._schedule)
        if case.units_follow:
            return at_centre + self._assessment.extra_fuel(self.ways).sum(axis=1)
        price = case.uncertainty.imbalance_cost_per_mw2h * case.horizon.period_h
        return at_centre + price * (self._state()[2] ** 2).sum(axis=1)

    def excesses(self) -> Iterator[tuple[int, Excess]]:
        case, (unit_mw, flow_mw, surplus_mw) = self._case, self._state()
        on, branches = True if self._schedule.on is None else self._schedule.on, case.network.branches
        spare_mw = (on * np.array([unit.pmax_mw for unit in case.units]) - unit_mw).sum(axis=-1)
        load_mw = case.load_mw + (self._noise * self._inputs.reach_mw) @ self._inputs.is_load
        needed_mw = case.reserve.share * load_mw + case.per_period(case.reserve.requirement_mw)
        kinds = [
            ("balance", ["system"], np.abs(surplus_mw)[..., None] - case.uncertainty.balance_tolerance_mw),
            ("reserve", ["system"], (needed_mw - spare_mw)[..., None]),
            ("flow_limit", [b.name for b in branches], np.abs(flow_mw) - [b.rating_mva for b in branches]),
        ]
        for kind, names, amounts in kinds:
            yield from (
                (s + 1, Excess(kind, names, amounts[s]))
                for s in np.flatnonzero((amounts > 0).any(axis=(1, 2))).tolist()
            )

    def _state(self) -> tuple[Floats, Floats, Floats]:
        """The outputs, the flows, and the supply beyond the load and the loss."""
        centre_mw, flows = self._schedule.unit_mw, self._flows
        unit_mw = self._assessment.outputs_mw(self.ways) if self._case.units_follow else centre_mw
        flow_mw = (
            self._input_flows_mw
            + (unit_mw - centre_mw) @ flows.shift_factors[:, self._case.topology.unit_bus].T
        )
        lost_mw = (flows.losses_mw(flow_mw) - flows.losses_mw(self._assessment.flows_mw[0])).sum(axis=2)
        return unit_mw, flow_mw, (unit_mw - centre_mw).sum(axis=-1) - self._added_mw - lost_mw
