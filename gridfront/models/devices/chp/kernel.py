"""Combined heat and power units in the batch evaluator."""

from functools import partial

import numpy as np

from gridfront._arrays import Floats
from gridfront._jit import kernel
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Quantities
from gridfront.data.records.setting import Objective
from gridfront.models.devices.chp.record import TERMS, ChpUnits
from gridfront.models.parts.kernel import MovingKernel, ramp_excess_mw, ramped_mw

# A power this near an upright edge counts as on it, or round-off could cost a unit much of its heat.
_ON_EDGE_MW = 1e-7


class ChpKernel(MovingKernel[ChpUnits]):
    """The power may be any that the region has. The heat then moves into the region, at that power."""

    def __init__(self, case: Case, device: ChpUnits) -> None:
        super().__init__(case, device)
        self._corners_mw = [np.array(unit.region_mw) for unit in device.members]

    def decode(self, genes: Floats) -> dict[str, Floats]:
        wished_mw, heat_mw = np.split(genes, 2, axis=1)
        quantities = {"chp_mw": np.empty(wished_mw.shape), "chp_heat_mw": heat_mw.copy()}
        for k in range(wished_mw.shape[1]):
            self.move(quantities, "chp_mw", k, wished_mw[:, k])
        return quantities

    def move(self, quantities: Quantities, name: str, k: int, wanted_mw: Floats) -> None:
        mw, heat_mw = quantities["chp_mw"][:, k], quantities["chp_heat_mw"][:, k]
        if name == "chp_mw":
            nearest = partial(self._nearest_mw, k)
            mw[...] = ramped_mw(wanted_mw, self.device.ramps, k, nearest)
        wanted_heat_mw = heat_mw if name == "chp_mw" else wanted_mw
        heat_mw[...] = nearest_heats_mw(self._corners_mw[k], mw.ravel(), wanted_heat_mw.ravel()).reshape(
            mw.shape
        )

    def _nearest_mw(
        self, k: int, wanted_mw: Floats, low_mw: Floats | float, high_mw: Floats | float
    ) -> Floats:
        power = self.device.quantities[0]
        return np.clip(np.clip(wanted_mw, low_mw, high_mw), power.least[0, k], power.most[0, k])

    def total(self, objective: Objective, quantities: Quantities) -> Floats:
        columns = self.device.coefficients(objective, TERMS)[..., None]
        const, lin, quad, heat_lin, heat_quad, cross = columns
        p, h = quantities["chp_mw"], quantities["chp_heat_mw"]
        rates = const + (lin + quad * p + cross * h) * p + (heat_lin + heat_quad * h) * h
        return rates.sum(axis=(0, 1))

    def excesses(self, quantities: Quantities) -> list[Floats]:
        return [ramp_excess_mw(quantities["chp_mw"], self.device.ramps)]


@kernel
def nearest_heats_mw(corners_mw: Floats, mw: Floats, wanted_mw: Floats) -> Floats:
    """The wish itself if the winding number says that it is inside, and else the nearest on an edge."""
    heats_mw = np.empty(len(mw))
    for i in range(len(mw)):
        winding, nearest_mw = 0, np.inf
        for edge in range(len(corners_mw)):
            (p, h), (next_p, next_h) = corners_mw[edge - 1], corners_mw[edge]
            if not min(p, next_p) - _ON_EDGE_MW <= mw[i] <= max(p, next_p) + _ON_EDGE_MW:
                continue
            if p == next_p:
                there_mw = min(max(wanted_mw[i], min(h, next_h)), max(h, next_h))
            else:
                there_mw = h + min(max((mw[i] - p) / (next_p - p), 0.0), 1.0) * (next_h - h)
                winding += (int(next_p > mw[i]) - int(p > mw[i])) * (there_mw > wanted_mw[i])
            if abs(there_mw - wanted_mw[i]) < abs(nearest_mw - wanted_mw[i]):
                nearest_mw = there_mw
        heats_mw[i] = wanted_mw[i] if winding else nearest_mw
    return heats_mw
