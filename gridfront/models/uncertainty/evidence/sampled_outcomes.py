"""What becomes of a schedule of the evidence model in sampled outcomes, by exact flows and losses."""

from collections.abc import Iterator

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.case import Case
from gridfront.models.networks.dc.flows import dc_flows
from gridfront.models.parts.findings import Excess
from gridfront.models.uncertainty.evidence.boxes import case_boxes
from gridfront.models.uncertainty.evidence.check import EvidenceCheck

_FOLLOWING_STEPS = 15


class SampledOutcomes:
    """`noise` is samples by periods by symbols."""

    def __init__(self, case: Case, checked: EvidenceCheck, noise: Floats) -> None:
        self._case, self._checked, self._inputs, self._noise = case, checked, case_boxes(case), noise
        self._flows = dc_flows(case)
        self._added_mw = (noise * self._inputs.reach_mw).sum(axis=2)
        self._input_flows_mw = checked.flows_mw[0] + np.einsum(
            "tki,sti->stk", self._inputs.flow_reach_mw, noise
        )
        self.ways = np.zeros(noise.shape[:2])
        reach_mw = np.where(self._inputs.total_reach_mw > 0, self._inputs.total_reach_mw, np.inf)
        for _ in range(_FOLLOWING_STEPS * case.units_follow):
            self.ways = np.clip(self.ways - self._state()[2] / reach_mw, -1, 1)

    def costs(self) -> Floats:
        case, at_centre = self._case, self._checked.centre.total("cost")
        if case.units_follow:
            return at_centre + self._checked.extra_fuel(self.ways).sum(axis=1)
        price = case.uncertainty.imbalance_cost_per_mw2h * case.horizon.period_h
        return at_centre + price * (self._state()[2] ** 2).sum(axis=1)

    def excesses(self) -> Iterator[tuple[int, Excess]]:
        case, (unit_mw, flow_mw, surplus_mw) = self._case, self._state()
        on, branches = self._checked.on, case.network.branches
        spare_mw = (on * case.balancing.max_mw - unit_mw).sum(axis=-1)
        load_mw = case.load_mw + (self._noise * self._inputs.reach_mw) @ self._inputs.is_load
        needed_mw = case.reserve.share * load_mw + case.per_period(case.reserve.requirement_mw)
        kinds = [
            ("balance", ["system"], np.abs(surplus_mw)[..., None] - case.uncertainty.balance_tolerance_mw),
            ("reserve", ["system"], (needed_mw - spare_mw)[..., None]),
            ("flow_limit", [b.name for b in branches], np.abs(flow_mw) - case.ratings_mva[0]),
        ]
        for kind, names, amounts in kinds:
            yield from (
                (s + 1, Excess(kind, names, amounts[s]))
                for s in np.flatnonzero((amounts > 0).any(axis=(1, 2))).tolist()
            )

    def _state(self) -> tuple[Floats, Floats, Floats]:
        """The outputs, the flows, and the supply beyond the load and the loss."""
        centre_mw, flows = self._checked.unit_mw[0], self._flows
        unit_mw = self._checked.outputs_mw(self.ways) if self._case.units_follow else centre_mw
        flow_mw = (
            self._input_flows_mw
            + (unit_mw - centre_mw) @ flows.shift_factors[:, self._case.topology.unit_bus].T
        )
        lost_mw = (flows.losses_mw(flow_mw) - flows.losses_mw(self._checked.flows_mw[0])).sum(axis=2)
        return unit_mw, flow_mw, (unit_mw - centre_mw).sum(axis=-1) - self._added_mw - lost_mw
