"""The batch evaluator of a two-stage case.

A genome is a schedule for the mean outcome. In each scenario the decoder closes the balance from there, under
the same statuses. So every unit moves, but by a rule, and evolution cannot reach every dispatch.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.budget import STEPS
from gridfront.data.records.case import Case
from gridfront.data.records.device import Supply
from gridfront.data.records.schedule import LEVELS, Schedule
from gridfront.data.records.setting import Objective, measured
from gridfront.models.parts.kernel import Encoding
from gridfront.models.system.decoded import Decoded, alone
from gridfront.models.system.decoder import Decoder, Given
from gridfront.models.system.kernel import BatchEvaluator, violation_rows
from gridfront.models.uncertainty.further_genes import FurtherGenes
from gridfront.models.uncertainty.scenarios.kernel import statistic_of
from gridfront.models.uncertainty.two_stage.inputs import (
    budget_reserve_mw,
    mean_case,
    scenario_cases,
    second_stage,
    two_stage_schedule,
)


class TwoStageEvaluator(BatchEvaluator):
    """`latest` holds the schedules for the mean outcome. See `ScenarioEvaluator` for `latest_offsets`."""

    def __init__(self, case: Case, objectives: Sequence[Objective], encoding: Encoding = "slack") -> None:
        scenarios = second_stage(case)
        super().__init__(mean_case(case), objectives, encoding)
        self._whole, self._cases, self._scenarios = case, scenario_cases(case), scenarios
        net_mw = scenarios.load_mw - scenarios.forecast_mw.sum(axis=2)
        rise_mw = 0.0 if case.decides_levels else net_mw.max(axis=0) - scenarios.weights @ net_mw
        self._decoder = Decoder(self._case, encoding, held_back_mw=rise_mw)
        self._decoders = [Decoder(own, encoding) for own in self._cases]
        self._further = FurtherGenes(self, case.periods, len(case.forecasts) * case.decides_levels)
        self.scenario_weights = scenarios.weights
        self.latest_offsets = np.zeros((0, len(scenarios), len(objectives)))

    def evaluate(self, genomes: Floats) -> tuple[Floats, Floats]:
        names, weights = [*{*map(measured, self._names)}], self.scenario_weights
        self.latest, each, worst = self._decode(genomes), [], None
        for decoder, decoded in zip(self._decoders, self._dispatches(self.latest), strict=True):
            each.append([decoder.total(name, decoded) for name in names])
            excesses = np.concatenate(decoded.excesses, axis=1)
            # The scenarios need not have the same rows, so each period gets one.
            own = excesses.clip(min=0).max(axis=1, keepdims=True, initial=0.0)
            worst = own if worst is None else np.maximum(worst, own)
        assert worst is not None
        totals, tail = dict(zip(names, np.swapaxes(each, 0, 1), strict=True)), self._whole.uncertainty.tail
        found = [
            statistic_of(name, weights @ (own := totals[measured(name)]), own - weights @ own, weights, tail)
            for name in self._names
        ]
        self.latest_offsets = np.transpose([offsets for _, offsets in found])
        return np.column_stack([values for values, _ in found]), violation_rows([worst])

    def written_back(self) -> Floats:
        return self._genomes(self.latest)

    def schedules(self, genomes: Floats) -> list[Schedule]:
        mean = self._decode(genomes)
        each, levels = list(self._dispatches(mean)), mean.quantities.get(LEVELS)
        return [
            two_stage_schedule(
                self._whole,
                [decoded.schedule(case, k) for case, decoded in zip(self._cases, each, strict=True)],
                None if levels is None else levels[..., k],
            )
            for k in range(len(genomes))
        ]

    def encode(self, schedule: Schedule) -> Floats:
        """Of the mean over the scenarios."""
        quantities = alone(schedule)
        return self._further.join(self._decoder.encode(quantities), quantities.get(LEVELS, np.zeros(0)))[0]

    def prioritised(self, genomes: Floats) -> Floats:
        return self._genomes(self._decode(genomes, sheds=True))

    def _genomes(self, mean: Decoded) -> Floats:
        return self._further.join(self._decoder.written_back(mean), mean.quantities.get(LEVELS, np.zeros(0)))

    def _decode(self, genomes: Floats, *, sheds: bool = False) -> Decoded:
        own, further = self._further.split(genomes)
        if not self._whole.decides_levels:
            return self._decoder.decode(own, sheds=sheds)
        levels, mean_mw = (
            self._levels(further),
            np.tensordot(self.scenario_weights, self._scenarios.forecast_mw, 1),
        )
        decoded = self._decoder.decode(own, sheds=sheds, given=Given(self._plants_mw(mean_mw, levels)))
        return replace(decoded, quantities={**decoded.quantities, LEVELS: levels})

    def _levels(self, wished: Floats) -> Floats:
        """Each quarter of the budget goes to the plant that is then furthest below its wish."""
        budget = self._whole.budget
        given = budget.given_levels[..., None]
        wishes = np.where(np.isnan(given), wished, -np.inf)[:, :, None] - np.arange(STEPS)[:, None] / STEPS
        ranks = (
            (-wishes.reshape(len(wished), -1, wished.shape[2])).argsort(axis=1, kind="stable").argsort(axis=1)
        )
        is_taken = (ranks < budget.open_quarters.round()[:, None, None]).reshape(wishes.shape)
        return np.where(np.isnan(given), is_taken.sum(axis=2) / STEPS, given)

    def _plants_mw(self, whole_mw: Floats, levels: Floats) -> list[tuple[Supply, Floats]]:
        case = self._whole
        mw = case.forecast_mw[..., None] + levels * (whole_mw - case.forecast_mw)[..., None]
        return [(case.suppliers[case.forecasts.places[k]], mw[:, k]) for k in case.forecasts.varying]

    def _dispatches(self, mean: Decoded) -> list[Decoded]:
        """Each gene keeps its share of its range, so a plant is curtailed by the same share everywhere."""
        case, genome, levels = self._whole, self._decoder.genome, mean.quantities.get(LEVELS)
        spans = genome.upper - genome.lower
        genes = self._decoder.written_back(mean)
        shares = np.where(
            spans > 0, (genes - genome.lower) / np.where(spans > 0, spans, 1), genome.upper == genes
        )
        held = [(own, mean.quantities[own.quantity.name][:, own.k]) for own in case.first_stage]
        on, found = mean.quantities.get("on"), []
        statuses = {name: mean.quantities[name] for name in case.switched if name != case.balancing.status}
        given = Given(held, None if on is None else self._decoder.balancing.running(on), statuses=statuses)
        if levels is not None:
            needed_mw = (levels * case.budget.reserve_per_level_mw[..., None]).sum(axis=1)
            given = given._replace(reserve_mw=needed_mw - budget_reserve_mw(case)[:, None])
        for decoder, whole_mw in zip(self._decoders, self._scenarios.forecast_mw, strict=True):
            lower, upper = decoder.genome.lower, decoder.genome.upper
            own = np.where(
                (lower == genome.lower) & (upper == genome.upper), genes, lower + shares * (upper - lower)
            )
            plants = [] if levels is None else self._plants_mw(whole_mw, levels)
            found.append(decoded := decoder.decode(own, given=given._replace(supplies_mw=held + plants)))
            decoded.excesses.extend(
                np.abs(decoded.quantities[s.quantity.name][:, s.k] - mw)[:, None] for s, mw in held
            )
        return found
