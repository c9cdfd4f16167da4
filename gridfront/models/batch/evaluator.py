"""The batch view of a case: a population in, objectives and violations out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.case import Case, Objective
from gridfront.data.schedule import Schedule, net_schedule
from gridfront.models.batch.arrays import loss_arrays, store_arrays, unit_arrays
from gridfront.models.batch.balance import decode_units
from gridfront.models.batch.curves import cost_curves, emission_curves, summed_rates
from gridfront.models.batch.storage import decode_stores

# A tenth of the checker's tolerance, so that what passes here passes there.
_ROUND_OFF = 1e-7


@dataclass(frozen=True)
class _Decoded:
    """Individuals are the last axis."""

    unit_mw: Floats
    plant_mw: Floats
    store_mw: Floats
    loss_mw: Floats
    violations: Floats


class BatchEvaluator:
    """A genome lists, period by period, the wished-for MW of each unit but the slack, plant and store.

    Decoding meets every constraint but the balance by construction, and leaves a feasible schedule
    as it is. Only plants that can be curtailed have genes.
    """

    def __init__(self, case: Case, objectives: Sequence[Objective]) -> None:
        self.objective_count = len(objectives)
        self._objectives = tuple(objectives)
        self._period_h, self._load_mw, self._forecast_mw = (
            case.horizon.period_h,
            case.load_mw,
            case.forecast_mw,
        )
        self._units, self._stores, self._losses = unit_arrays(case), store_arrays(case), loss_arrays(case)
        self._curves = {"cost": cost_curves(case), "emission": emission_curves(case)}
        self._slack_order = np.argsort(self._units.pmin_mw - self._units.pmax_mw, kind="stable")
        if case.slack_unit is not None:
            slack = [unit.name for unit in case.units].index(case.slack_unit)
            self._slack_order = np.append(slack, self._slack_order[self._slack_order != slack])
        # A lone unit keeps its gene, idle as it is: no algorithm can search an empty genome.
        self._free_units = np.sort(self._slack_order[1:]) if len(case.units) > 1 else self._slack_order
        self._free_plants = np.flatnonzero([plant.curtailable for plant in case.plants])
        self.lower = self._genome(self._units.pmin_mw, 0 * self._forecast_mw, -self._stores.max_charge_mw)
        self.upper = self._genome(self._units.pmax_mw, self._forecast_mw, self._stores.max_discharge_mw)

    def evaluate(self, genomes: Floats) -> tuple[Floats, Floats]:
        """Objectives and violations, a row for each individual. The violations are zero or positive."""
        decoded = self._decode(genomes)
        rates = [
            decoded.loss_mw.sum(axis=0)
            if name == "loss"
            else summed_rates(decoded.unit_mw, self._curves[name])
            for name in self._objectives
        ]
        return self._period_h * np.column_stack(rates), decoded.violations.T

    def schedules(self, genomes: Floats) -> list[Schedule]:
        decoded = self._decode(genomes)
        parts = decoded.unit_mw, decoded.plant_mw, decoded.store_mw
        return [net_schedule(*(part[..., k].copy() for part in parts)) for k in range(len(genomes))]

    def encode(self, schedule: Schedule) -> Floats:
        genome = self._genome(schedule.unit_mw, schedule.plant_mw, schedule.store_mw)
        return np.clip(genome, self.lower, self.upper)

    def _genome(self, unit_mw: Floats, plant_mw: Floats, store_mw: Floats) -> Floats:
        parts = unit_mw[..., self._free_units], plant_mw[..., self._free_plants], store_mw
        return np.hstack(
            [np.broadcast_to(part, (len(self._load_mw), part.shape[-1])) for part in parts]
        ).ravel()

    def _decode(self, genomes: Floats) -> _Decoded:
        periods, individuals = len(self._load_mw), len(genomes)
        genes = np.asarray(genomes, dtype=float).T.reshape(periods, len(self.lower) // periods, individuals)
        first_plant = len(self._free_units)
        first_store = first_plant + len(self._free_plants)

        store_mw = genes[:, first_store:].copy()
        decode_stores(store_mw, self._stores)

        plant_mw = np.repeat(self._forecast_mw[:, :, None], individuals, axis=2)
        if len(self._free_plants):
            available_mw = plant_mw[:, self._free_plants]
            plant_mw[:, self._free_plants] = np.clip(genes[:, first_plant:first_store], 0, available_mw)

        unit_mw = np.zeros((periods, len(self._slack_order), individuals))
        unit_mw[:, self._free_units] = genes[:, :first_plant]
        short_mw = self._load_mw[:, None] - plant_mw.sum(axis=1) - store_mw.sum(axis=1)
        loss_mw = decode_units(unit_mw, short_mw, self._units, self._losses, self._slack_order)
        mismatch_mw = np.abs(short_mw)
        return _Decoded(
            unit_mw, plant_mw, store_mw, loss_mw, np.where(mismatch_mw <= _ROUND_OFF, 0.0, mismatch_mw)
        )
