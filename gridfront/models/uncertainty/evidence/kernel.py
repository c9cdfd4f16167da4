"""The batch evaluator of a case under the evidence model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridfront._arrays import Floats, floats
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Quantities, Schedule
from gridfront.data.records.setting import Objective
from gridfront.models.networks.dc.flows import dc_flows
from gridfront.models.parts.kernel import ALL_ON, Encoding
from gridfront.models.system.decoded import Decoded, supply_mw
from gridfront.models.system.decoder import Decoder
from gridfront.models.system.kernel import ROUND_OFF, BatchEvaluator, violation_rows
from gridfront.models.uncertainty.evidence.boxes import case_boxes
from gridfront.models.uncertainty.evidence.inputs import DRIFT, SIGNS, Vertex, uncertain_inputs


class EvidenceEvaluator(BatchEvaluator):
    """Where units follow, the genome goes on with their outputs at each vertex.

    A lower-probability constraint is violated by what its probability lacks, as in eq. 48 of Zhai and Shi.
    """

    def __init__(self, case: Case, objectives: Sequence[Objective], encoding: Encoding = "slack") -> None:
        super().__init__(case, objectives, encoding)
        units, self._boxes, self._genes = case.balancing, case_boxes(case), len(self.lower)
        self._decoder = Decoder(case, encoding, self._boxes.total_reach_mw * case.units_follow)
        self._vertices = uncertain_inputs(case).vertices if case.units_follow else []
        self._vertex_decoders = [Decoder(vertex.case) for vertex in self._vertices]
        self._output, self._pmax_mw, rows = units.output, units.max_mw, len(self._vertices) * case.periods
        self.lower = np.append(self.lower, np.tile(units.min_mw, rows))
        self.upper = np.append(self.upper, np.tile(self._pmax_mw, rows))
        self.binary = np.pad(self.binary, (0, len(self.lower) - self._genes))
        vertex_periods = np.repeat(np.arange(rows) % case.periods, len(units.members))
        self.period_of = np.append(self.period_of, vertex_periods)

    def evaluate(self, genomes: Floats) -> tuple[Floats, Floats]:
        dispatches = self._dispatches(genomes)
        self.latest, self._vertex_genes = dispatches[0], genomes[:, self._genes :]
        flows_mw = np.array([self._flows_mw(own) for own in dispatches])
        excesses = [excess for own in dispatches for excess in own.excesses]
        excesses += [
            self._reserve_lack(dispatches),
            self._balance_lack(flows_mw),
            *self._line_lacks(flows_mw),
        ]
        return self._cost(dispatches)[:, None], violation_rows(excesses)

    def written_back(self) -> Floats:
        return np.hstack([super().written_back(), self._vertex_genes])

    def schedules(self, genomes: Floats) -> list[Schedule]:
        centre, *others = self._dispatches(genomes)
        outputs_mw = dict(
            zip(("low_mw", "high_mw"), (own.quantities[self._output] for own in others), strict=False)
        )
        whole = replace(centre, quantities={**centre.quantities, **outputs_mw})
        return [whole.schedule(self._case, k) for k in range(len(genomes))]

    def encode(self, schedule: Schedule) -> Floats:
        genome = np.append(super().encode(schedule), () if schedule.vertex_mw is None else schedule.vertex_mw)
        return np.clip(genome, self.lower, self.upper)

    def prioritised(self, genomes: Floats) -> Floats:
        return np.hstack([super().prioritised(genomes[:, : self._genes]), genomes[:, self._genes :]])

    def _dispatches(self, genomes: Floats) -> list[Decoded]:
        centre = self._decode(genomes[:, : self._genes])
        wishes_mw = genomes[:, self._genes :].T.reshape(
            len(self._vertices), *centre.quantities[self._output].shape
        )
        return [centre] + [
            decoder.redispatch({**self._at(vertex, centre), self._output: mw})
            for decoder, vertex, mw in zip(self._vertex_decoders, self._vertices, wishes_mw, strict=True)
        ]

    def _at(self, vertex: Vertex, centre: Decoded) -> Quantities:
        case = self._case
        member_mw = case.forecasts.in_outcome(
            supply_mw(case, centre.quantities), vertex.forecast_mw[..., None]
        )
        return Schedule(centre.quantities, case.supplies).with_supply(member_mw).quantities

    def _flows_mw(self, decoded: Decoded) -> Floats:
        va_deg = decoded.quantities["va_deg"]
        periods, buses, individuals = va_deg.shape
        flow_mw = dc_flows(self._case).flows_mw(np.radians(va_deg).transpose(0, 2, 1).reshape(-1, buses))
        return flow_mw.reshape(periods, individuals, flow_mw.shape[1]).transpose(0, 2, 1)

    def _cost(self, dispatches: list[Decoded]) -> Floats:
        cost, on = self._decoder.total("cost", dispatches[0]), dispatches[0].quantities.get("on")
        if not self._vertices:
            return cost + self._boxes.imbalance_cost
        centre_mw, *vertices_mw = (own.quantities[self._output] for own in dispatches)
        running_totals = self._decoder.balancing.running_totals
        for vertex_mw, weights, shares in zip(vertices_mw, *self._boxes.cost_points, strict=True):
            there_mw = centre_mw + shares[:, None, None] * (vertex_mw - centre_mw)
            for t, weight in enumerate(weights):
                running = ALL_ON.on if on is None else on[t : t + 1]
                there, here = (
                    running_totals("cost", mw[t : t + 1], slice(None), running)
                    for mw in (there_mw, centre_mw)
                )
                cost += weight * (there - here)
        return cost

    def _reserve_lack(self, dispatches: list[Decoded]) -> Floats:
        on = dispatches[0].quantities.get("on")
        capacity_mw = self._pmax_mw.sum() if on is None else self._pmax_mw @ on
        spare_mw = (
            capacity_mw
            - np.max([own.quantities[self._output].sum(axis=1) for own in dispatches], axis=0)
            + ROUND_OFF
        )
        held = np.array(
            [box.surely_at_most(mw) for box, mw in zip(self._boxes.reserve_boxes, spare_mw, strict=True)]
        )
        return self._case.uncertainty.reserve_probability - held[:, None]

    def _balance_lack(self, flows_mw: Floats) -> Floats:
        settings, boxes = self._case.uncertainty, self._boxes
        if self._vertices:
            drifts = np.array(
                [[boxes.drift(t, flows_mw[0, t], own[t]) for t in range(len(own))] for own in flows_mw[1:]]
            )
            return settings.balance_probability * (drifts.max(axis=0) > DRIFT)[:, None]
        tolerance_mw, balanced = settings.balance_tolerance_mw + ROUND_OFF, np.zeros(flows_mw[0, :, 0].shape)
        # No focal element fits the tolerance if one input alone makes each of them wider.
        weights = dc_flows(self._case).loss_per_mw
        slopes_mw = (
            boxes.reach_mw[..., None] + 2 * np.swapaxes(boxes.flow_reach_mw, 1, 2) * weights @ flows_mw[0]
        )
        slopes_mw = np.abs(slopes_mw) - 2 * (weights @ boxes.flow_reach_mw**2)[..., None]
        narrowest = floats(np.min(box.right - box.left) for box in boxes.symbols)
        for t, k in np.argwhere((narrowest[:, None] * slopes_mw).max(axis=1) <= 2 * tolerance_mw).tolist():
            balanced[t, k] = boxes.imbalance_box(t, flows_mw[0, t, :, k]).surely_between(
                -tolerance_mw, tolerance_mw
            )
        return settings.balance_probability - balanced[:, None]

    def _line_lacks(self, flows_mw: Floats) -> list[Floats]:
        rating_mw, lacks = self._case.ratings_mva[0, :, None], []
        for sign in SIGNS:
            room_mw = rating_mw + ROUND_OFF - (sign * flows_mw).max(axis=0)
            within = np.ones(room_mw.shape)
            for t, k in np.argwhere(
                room_mw.min(axis=2, initial=np.inf) < self._boxes.widest_flow_mw
            ).tolist():
                within[t, k] = self._boxes.flow_box(t, k, sign).surely_at_most(room_mw[t, k])
            lacks.append(self._case.uncertainty.line_probability - within)
        return lacks
