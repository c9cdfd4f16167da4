"""The batch view of a case under the evidence model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.case import Case, Objective
from gridfront.data.schedule import Schedule
from gridfront.models.batch.arrays import ALL_ON, floats
from gridfront.models.batch.curves import summed_rates
from gridfront.models.batch.decoded import Decoded
from gridfront.models.batch.decoder import Decoder
from gridfront.models.batch.evaluator import ROUND_OFF, BatchEvaluator, violation_rows
from gridfront.models.dc_flows import dc_flows
from gridfront.models.evidence.inputs import DRIFT, SIGNS, case_inputs


class EvidenceEvaluator(BatchEvaluator):
    """Where units follow, the genome goes on with their outputs at each anchor.

    A lower-probability constraint is violated by what its probability lacks, as in eq. 48 of Zhai and Shi.
    """

    def __init__(self, case: Case, objectives: Sequence[Objective]) -> None:
        super().__init__(case, objectives)
        self._case, self._inputs, self._genes = case, case_inputs(case), len(self.lower)
        self._decoder = Decoder(case, self._inputs.total_reach_mw * case.units_follow)
        self._anchors = [Decoder(own) for own in self._inputs.anchor_cases] if case.units_follow else []
        self._pmax_mw, rows = floats(unit.pmax_mw for unit in case.units), len(self._anchors) * case.periods
        self.lower = np.append(self.lower, np.tile(floats(unit.pmin_mw for unit in case.units), rows))
        self.upper = np.append(self.upper, np.tile(self._pmax_mw, rows))
        self.binary = np.pad(self.binary, (0, len(self.lower) - self._genes))

    def evaluate(self, genomes: Floats) -> tuple[Floats, Floats]:
        dispatches = self._dispatches(genomes)
        flows_mw = np.array([self._flows_mw(own) for own in dispatches])
        excesses = [excess for own in dispatches for excess in own.excesses]
        excesses += [
            self._reserve_lack(dispatches),
            self._balance_lack(flows_mw),
            *self._line_lacks(flows_mw),
        ]
        return self._cost(dispatches)[:, None], violation_rows(excesses)

    def schedules(self, genomes: Floats) -> list[Schedule]:
        centre, *anchors = self._dispatches(genomes)
        anchor_mw = np.array([own.unit_mw for own in anchors])
        return [
            replace(centre.schedule(k), anchor_mw=anchor_mw[..., k] if anchors else None)
            for k in range(len(genomes))
        ]

    def encode(self, schedule: Schedule) -> Floats:
        genome = np.append(super().encode(schedule), () if schedule.anchor_mw is None else schedule.anchor_mw)
        return np.clip(genome, self.lower, self.upper)

    def prioritised(self, genomes: Floats) -> Floats:
        return np.hstack([super().prioritised(genomes[:, : self._genes]), genomes[:, self._genes :]])

    def _dispatches(self, genomes: Floats) -> list[Decoded]:
        centre = self._decode(genomes[:, : self._genes])
        wishes_mw = genomes[:, self._genes :].T.reshape(len(self._anchors), *centre.unit_mw.shape)
        is_scheduled = np.array([plant.is_scheduled for plant in self._case.plants], dtype=bool)[:, None]
        return [centre] + [
            decoder.redispatch(
                mw,
                np.where(is_scheduled, centre.plant_mw, own.forecast_mw[..., None]),
                centre.store_mw,
                centre.on,
            )
            for decoder, own, mw in zip(self._anchors, self._inputs.anchor_cases, wishes_mw, strict=False)
        ]

    def _flows_mw(self, decoded: Decoded) -> Floats:
        assert decoded.va_deg is not None
        periods, buses, individuals = decoded.va_deg.shape
        flow_mw = dc_flows(self._case).flows_mw(
            np.radians(decoded.va_deg).transpose(0, 2, 1).reshape(-1, buses)
        )
        return flow_mw.reshape(periods, individuals, flow_mw.shape[1]).transpose(0, 2, 1)

    def _cost(self, dispatches: list[Decoded]) -> Floats:
        centre, *anchors = dispatches
        cost = self._objectives.total("cost", centre)
        if not anchors:
            return cost + self._inputs.imbalance_cost
        curves, on = self._objectives.curves["cost"], centre.on
        for own, weights, shares in zip(anchors, *self._inputs.cost_points, strict=True):
            there_mw = centre.unit_mw + shares[:, None, None] * (own.unit_mw - centre.unit_mw)
            for t, weight in enumerate(weights * self._case.horizon.period_h):
                running = ALL_ON.on if on is None else on[t : t + 1]
                there, here = (
                    summed_rates(mw[t : t + 1], curves, running) for mw in (there_mw, centre.unit_mw)
                )
                cost += weight * (there - here)
        return cost

    def _reserve_lack(self, dispatches: list[Decoded]) -> Floats:
        on = dispatches[0].on
        capacity_mw = self._pmax_mw.sum() if on is None else self._pmax_mw @ on
        spare_mw = capacity_mw - np.max([own.unit_mw.sum(axis=1) for own in dispatches], axis=0) + ROUND_OFF
        held = np.array(
            [box.surely_at_most(mw) for box, mw in zip(self._inputs.reserve_boxes, spare_mw, strict=True)]
        )
        return self._case.uncertainty.reserve_probability - held[:, None]

    def _balance_lack(self, flows_mw: Floats) -> Floats:
        settings, inputs = self._case.uncertainty, self._inputs
        if self._anchors:
            drifts = np.array(
                [[inputs.drift(t, flows_mw[0, t], own[t]) for t in range(len(own))] for own in flows_mw[1:]]
            )
            return settings.balance_probability * (drifts.max(axis=0) > DRIFT)[:, None]
        tolerance_mw, balanced = settings.balance_tolerance_mw + ROUND_OFF, np.zeros(flows_mw[0, :, 0].shape)
        # No focal element fits the tolerance if one input alone makes each of them wider.
        weights = dc_flows(self._case).loss_per_mw
        slopes_mw = (
            inputs.reach_mw[..., None] + 2 * np.swapaxes(inputs.flow_reach_mw, 1, 2) * weights @ flows_mw[0]
        )
        slopes_mw = np.abs(slopes_mw) - 2 * (weights @ inputs.flow_reach_mw**2)[..., None]
        narrowest = floats(np.min(box.right - box.left) for box in inputs.symbols)
        for t, k in np.argwhere((narrowest[:, None] * slopes_mw).max(axis=1) <= 2 * tolerance_mw).tolist():
            balanced[t, k] = inputs.imbalance_box(t, flows_mw[0, t, :, k]).surely_between(
                -tolerance_mw, tolerance_mw
            )
        return settings.balance_probability - balanced[:, None]

    def _line_lacks(self, flows_mw: Floats) -> list[Floats]:
        rating_mw, lacks = floats(branch.rating_mva for branch in self._case.network.branches)[:, None], []
        for sign in SIGNS:
            room_mw = rating_mw + ROUND_OFF - (sign * flows_mw).max(axis=0)
            within = np.ones(room_mw.shape)
            for t, k in np.argwhere(
                room_mw.min(axis=2, initial=np.inf) < self._inputs.widest_flow_mw
            ).tolist():
                within[t, k] = self._inputs.flow_box(t, k, sign).surely_at_most(room_mw[t, k])
            lacks.append(self._case.uncertainty.line_probability - within)
        return lacks
