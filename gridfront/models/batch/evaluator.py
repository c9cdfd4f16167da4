"""The batch view of a case: a population in, objectives and violations out."""

from collections.abc import Sequence

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.case import Case, Objective
from gridfront.data.schedule import Schedule
from gridfront.models.batch.arrays import ALL_ON
from gridfront.models.batch.commitment import TransitionCosts, earlier_statuses
from gridfront.models.batch.curves import (
    cost_curves,
    emission_curves,
    reactive_cost_curves,
    summed_plant_rates,
    summed_rates,
)
from gridfront.models.batch.decoder import Decoded, Decoder
from gridfront.models.uncertainty.plant_cost import plant_costs

# A tenth of the checker's tolerance, so that what passes here passes there.
_ROUND_OFF = 1e-7


class BatchEvaluator:
    def __init__(self, case: Case, objectives: Sequence[Objective]) -> None:
        self._decoder = Decoder(case)
        self.lower, self.upper, self.objective_count = (
            self._decoder.lower,
            self._decoder.upper,
            len(objectives),
        )
        self._objectives, self._period_h = tuple(objectives), case.horizon.period_h
        self._cost, self._reactive_cost, self._emission = (
            cost_curves(case),
            reactive_cost_curves(case),
            emission_curves(case),
        )
        self._plant_costs, self.binary = plant_costs(case), self._decoder.binary
        self._transitions = TransitionCosts(case) if case.decides_commitment else None
        self._load_buses = case.topology.load_buses if case.network.uses_grid else None

    def evaluate(self, genomes: Floats) -> tuple[Floats, Floats]:
        """Objectives and violations, a row for each individual.

        Violations are zero or positive, in MW, MVAr, MVA or degrees. Voltages are scaled by the MVA base.
        """
        decoded = self._decoder.decode(genomes)
        objectives = self._period_h * np.column_stack(
            [self._rates(name, decoded) for name in self._objectives]
        )
        excesses = np.concatenate([excess.transpose(2, 0, 1) for excess in decoded.excesses], axis=2)
        violations = np.where(excesses <= _ROUND_OFF, 0.0, excesses)
        return objectives, violations.reshape(len(genomes), excesses.shape[1] * excesses.shape[2])

    def schedules(self, genomes: Floats) -> list[Schedule]:
        decoded = self._decoder.decode(genomes)
        return [decoded.schedule(k) for k in range(len(genomes))]

    def encode(self, schedule: Schedule) -> Floats:
        return self._decoder.encode(schedule)

    def prioritised(self, genomes: Floats) -> Floats:
        """With the statuses put right by the priority list, and surplus units shed."""
        return self._decoder.encode_all(self._decoder.decode(genomes, sheds=True))

    def _rates(self, objective: Objective, decoded: Decoded) -> Floats:
        if objective == "loss":
            return decoded.loss_mw.sum(axis=0)
        if objective == "voltage_deviation":
            assert decoded.ac is not None
            return np.abs(decoded.ac.vm_pu[:, self._load_buses] - 1).sum(axis=(0, 1))
        on = ALL_ON.on if decoded.on is None else decoded.on
        if objective == "emission":
            return summed_rates(decoded.unit_mw, self._emission, on)
        cost = summed_rates(decoded.unit_mw, self._cost, on) + summed_plant_rates(
            decoded.plant_mw, self._plant_costs
        )
        if decoded.ac and self._reactive_cost.terms.size:
            unit_mvar = np.ascontiguousarray(decoded.ac.source_mvar[:, : decoded.unit_mw.shape[1]])
            cost += summed_rates(unit_mvar, self._reactive_cost, on)
        if self._transitions and self._decoder.rules:
            cost += self._transitions.totals(on, earlier_statuses(on, self._decoder.rules)) / self._period_h
        return cost
