"""Combined heat and power units in the batch evaluator."""

import numpy as np

from gridfront._arrays import Floats
from gridfront._jit import kernel
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Quantities
from gridfront.data.records.setting import Objective
from gridfront.models.devices.chp.record import TERMS, ChpUnits
from gridfront.models.machines.kernel import MovingMachines
from gridfront.models.parts.kernel import Nearest

# A power this near an upright edge counts as on it, or round-off could cost a unit much of its heat.
_ON_EDGE_MW = 1e-7


class ChpKernel(MovingMachines[ChpUnits]):
    """The power may be any that the region has. The heat then moves into the region, at that power."""

    wishes = 2

    def __init__(self, case: Case, device: ChpUnits) -> None:
        super().__init__(case, device)
        self._corners_mw = [np.array(unit.region_mw) for unit in device.members]

    def move(self, quantities: Quantities, name: str, k: int, wanted_mw: Floats) -> None:
        if name == "chp_mw":
            self.run_at(quantities, k, wanted_mw)
        else:
            self._heat_near(quantities, k, wanted_mw)

    def run_at(self, quantities: Quantities, k: int, wanted_mw: Floats, nearest: Nearest = np.clip) -> None:
        super().run_at(quantities, k, wanted_mw, nearest)
        self._heat_near(quantities, k, quantities["chp_heat_mw"][:, k])

    def _heat_near(self, quantities: Quantities, k: int, wanted_mw: Floats) -> None:
        mw = quantities["chp_mw"][:, k]
        heat_mw = nearest_heats_mw(self._corners_mw[k], mw.ravel(), wanted_mw.ravel()).reshape(mw.shape)
        quantities["chp_heat_mw"][:, k] = np.where(self.on(quantities)[:, k], heat_mw, 0.0)

    def rates_per_h(self, objective: Objective, quantities: Quantities) -> Floats:
        columns = (self.device.series(f"{objective}_{term}")[..., None] for term in TERMS)
        const, lin, quad, heat_lin, heat_quad, cross = columns
        p, h = quantities["chp_mw"], quantities["chp_heat_mw"]
        return const + (lin + quad * p + cross * h) * p + (heat_lin + heat_quad * h) * h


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
