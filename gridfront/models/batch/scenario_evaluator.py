"""The batch view of a case that has scenarios."""

from collections.abc import Sequence

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.case import Case, Objective
from gridfront.data.scenarios import case_scenarios
from gridfront.models.batch.arrays import ALL_ON, floats
from gridfront.models.batch.curves import Curves, summed_rates
from gridfront.models.batch.decoded import Decoded
from gridfront.models.batch.evaluator import ROUND_OFF, BatchEvaluator, violation_rows
from gridfront.models.batch.following import Followed, Follower, slack_margins_mw

# Individuals go in blocks of so many periods × scenarios × individuals, which the processor's cache holds.
_BLOCK_OUTCOMES, _LEAST_BLOCK = 100_000, 16


class ScenarioEvaluator(BatchEvaluator):
    """`latest_offsets` is individuals by scenarios by objectives: how far each scenario of the population
    last evaluated lies from the total.
    """

    def __init__(self, case: Case, objectives: Sequence[Objective]) -> None:
        super().__init__(case, objectives)
        self._slack = case.slack_units
        self._case, self._scenarios, self._follower = (
            case,
            case_scenarios(case),
            Follower(case, self._decoder),
        )
        self._margins_mw = None if case.network.kind == "ac" else slack_margins_mw(case, self._scenarios)
        self.scenario_weights = self._scenarios.weights
        self.latest_offsets = np.zeros((0, len(self._scenarios), len(objectives)))

    def evaluate(self, genomes: Floats) -> tuple[Floats, Floats]:
        size = max(_LEAST_BLOCK, _BLOCK_OUTCOMES // (self._case.periods * len(self._scenarios)))
        blocks = [self._evaluate_block(genomes[k : k + size]) for k in range(0, max(len(genomes), 1), size)]
        totals, violations, self.latest_offsets = map(np.concatenate, zip(*blocks, strict=True))
        return totals, violations

    def _evaluate_block(self, genomes: Floats) -> tuple[Floats, Floats, Floats]:
        decoded = self._decode(genomes)
        followed, weights = self._follower.follow(decoded, self._scenarios), self.scenario_weights
        parts: dict[Objective, tuple[Floats, Floats]] = {
            name: self._totals(name, decoded, followed)
            for name in dict.fromkeys("cost" if name == "risk" else name for name in self._names)
        }
        if "risk" in self._names:
            parts["risk"] = np.sqrt(weights @ parts["cost"][1] ** 2), 0 * parts["cost"][1]
        totals, offsets = zip(*(parts[name] for name in self._names), strict=True)
        excesses = [excess.max(axis=2) for excess in followed.network_excesses]
        excesses += self._follower.slack_excesses(followed.slack_mw, self._scenarios)
        return np.column_stack(totals), violation_rows(decoded.excesses + excesses), np.transpose(offsets)

    def _decode(self, genomes: Floats) -> Decoded:
        """Individuals whose slack could not follow are decoded again, with room for it."""
        decoded = self._decoder.decode(genomes)
        if self._margins_mw is None:
            return decoded
        followed = self._follower.follow(decoded, self._scenarios)
        strained = (
            np.max(self._follower.slack_excesses(followed.slack_mw, self._scenarios), axis=(0, 1, 2))
            > ROUND_OFF
        )
        if not strained.any():
            return decoded
        eased = np.array(genomes, dtype=float)
        eased[strained] = self._decoder.encode(
            self._decoder.decode(genomes[strained], margins_mw=self._margins_mw)
        )
        return self._decoder.decode(eased)

    def _totals(self, objective: Objective, decoded: Decoded, followed: Followed) -> tuple[Floats, Floats]:
        """The total of each individual, and the offsets of its scenarios from that."""
        by_period, scenarios = self._by_period(objective, followed), self._scenarios
        each = by_period.sum(axis=0)
        if scenarios.total == "worst by period":
            total = by_period[:, 1:].max(axis=1).sum(axis=0)
        else:
            total = each[1:].max(axis=0) if scenarios.total == "worst" else scenarios.weights @ each
        if objective not in ("cost", "emission"):
            return total, each - total
        at_forecast = self._slack_rates(objective, decoded.unit_mw[:, self._slack]).sum(axis=0)
        return self._objectives.total(objective, decoded) - at_forecast + total, each - total

    def _by_period(self, objective: Objective, followed: Followed) -> Floats:
        """The part that varies, as periods by scenarios by individuals."""
        period_h, plant_mw = self._case.horizon.period_h, self._scenarios.plant_mw
        if objective == "loss":
            return period_h * followed.loss_mw
        if objective == "voltage_deviation":
            assert followed.ac is not None
            return self._objectives.voltage_deviation(followed.ac.vm_pu)
        prices = floats(plant.cost_lin_per_mwh * (objective == "cost") for plant in self._case.plants)
        return (
            self._slack_rates(objective, followed.slack_mw)
            + period_h * ((plant_mw - plant_mw[0]) @ prices).T[..., None]
        )

    def _slack_rates(self, objective: Objective, slack_mw: Floats) -> Floats:
        curves = Curves(*(part[self._slack] for part in self._objectives.curves[objective]))
        by_unit = np.ascontiguousarray(slack_mw.swapaxes(0, 1))
        rates = summed_rates(by_unit.reshape(1, len(by_unit), -1), curves, ALL_ON.on)
        return self._case.horizon.period_h * rates.reshape(by_unit.shape[1:])
