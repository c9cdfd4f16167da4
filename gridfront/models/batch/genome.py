"""Where each decision stands in a genome."""

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.case import Case
from gridfront.models.batch.arrays import store_arrays, unit_arrays


class Layout:
    """A genome lists, period by period: each unit but the slack, each scheduled plant, each store, and the
    controls. Those are an AC grid's or, where they are decided, the units' statuses.
    """

    def __init__(self, case: Case, lowest_controls: Floats, highest_controls: Floats) -> None:
        units, stores, every = unit_arrays(case), store_arrays(case), np.arange(len(case.units))
        self._periods, self._unit_count = case.periods, len(every)
        self._least_mw, self._forecast_mw = case.must_take_mw, case.forecast_mw
        self._plants = np.flatnonzero([plant.is_scheduled for plant in case.plants])
        # Slack units alone keep their genes, idle as they are: no algorithm can search an empty genome.
        free = np.setdiff1d(every, case.slack_units)
        self._units = free if len(free) and not case.decides_commitment else every
        self._cuts = np.cumsum([len(self._units), len(self._plants), len(case.stores)])

        # An open limit would leave nothing to sample from.
        reach_mw = 2 * np.abs(case.load_mw).max()
        pmin_mw = np.where(np.isinf(units.pmin_mw), np.minimum(-reach_mw, units.pmax_mw), units.pmin_mw)
        pmax_mw = np.where(np.isinf(units.pmax_mw), np.maximum(reach_mw, pmin_mw), units.pmax_mw)
        self.lower = self._joined(pmin_mw, self._least_mw, -stores.max_charge_mw, lowest_controls)
        self.upper = self._joined(pmax_mw, self._forecast_mw, stores.max_discharge_mw, highest_controls)
        is_control = np.arange(len(self.lower)) % (len(self.lower) // case.periods) >= self._cuts[-1]
        self.binary = is_control & case.decides_commitment

    def split(self, genomes: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """All units, all plants, the stores and the controls, each as periods by elements by individuals."""
        individuals = len(genomes)
        genes = np.asarray(genomes, dtype=float).T.reshape(
            self._periods, len(self.lower) // self._periods, individuals
        )
        unit_genes, plant_genes, store_genes, controls = np.split(genes, self._cuts, axis=1)
        unit_mw = np.zeros((self._periods, self._unit_count, individuals))
        unit_mw[:, self._units] = unit_genes
        plant_mw = np.repeat(self._forecast_mw[:, :, None], individuals, axis=2)
        plant_mw[:, self._plants] = np.clip(
            plant_genes, self._least_mw[:, self._plants, None], plant_mw[:, self._plants]
        )
        return unit_mw, plant_mw, store_genes.copy(), controls

    def join(self, unit_mw: Floats, plant_mw: Floats, store_mw: Floats, controls: Floats) -> Floats:
        genes = np.concatenate(
            [unit_mw[:, self._units], plant_mw[:, self._plants], store_mw, controls], axis=1
        )
        return np.clip(genes.reshape(len(self.lower), -1).T, self.lower, self.upper)

    def _joined(self, unit_mw: Floats, plant_mw: Floats, store_mw: Floats, controls: Floats) -> Floats:
        parts = unit_mw[self._units], plant_mw[:, self._plants], store_mw, controls
        return np.hstack([np.broadcast_to(part, (self._periods, part.shape[-1])) for part in parts]).ravel()
