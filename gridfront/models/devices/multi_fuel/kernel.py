"""Units with several fuels in the batch evaluator."""

from functools import partial

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Quantities
from gridfront.data.records.setting import Objective
from gridfront.models.devices.multi_fuel.record import Fuel, MultiFuelUnits
from gridfront.models.machines.kernel import MovingMachines
from gridfront.models.parts.kernel import Nearest

_OBJECTIVES: tuple[Objective, ...] = "cost", "emission"


class _Ranges:
    """Those of one unit, as arrays."""

    def __init__(self, fuels: list[Fuel], periods: int) -> None:
        self.numbers = np.array([fuel.fuel for fuel in fuels], dtype=float)
        self._edges_mw = np.array([fuel.pmin_mw for fuel in fuels[1:]])
        self._low_mw, self._high_mw = np.transpose([(fuel.pmin_mw, fuel.pmax_mw) for fuel in fuels])
        self._valves = np.transpose(
            [(f.valve_amp_per_h, f.valve_freq_rad_per_mw, f.origin_mw) for f in fuels]
        )
        # Terms by periods by ranges.
        self._coefficients = {
            name: np.transpose([[fuel.coefficients(name, t) for t in range(periods)] for fuel in fuels])
            for name in _OBJECTIVES
        }

    def rate_per_h(self, objective: Objective, mw: Floats, ranges: Ints) -> Floats:
        const, lin, quad = self._coefficients[objective][:, np.arange(len(mw))[:, None], ranges]
        rate: Floats = const + (lin + quad * mw) * mw
        amp, freq, origin_mw = self._valves[:, ranges]
        return rate + np.abs(amp * np.sin(freq * (mw - origin_mw))) if objective == "cost" else rate

    def cheapest(self, mw: Floats) -> Ints:
        below, above = self._edges_mw.searchsorted(mw), self._edges_mw.searchsorted(mw, "right")
        if np.array_equal(below, above):
            return below
        return np.where(self.rate_per_h("cost", mw, above) < self.rate_per_h("cost", mw, below), above, below)

    def burnt(self, mw: Floats, numbers: Floats) -> Ints:
        outside_mw = np.maximum(self._low_mw - mw[..., None], mw[..., None] - self._high_mw)
        return np.where(numbers[..., None] == self.numbers, outside_mw, np.inf).argmin(axis=-1)


class MultiFuelKernel(MovingMachines[MultiFuelUnits]):
    """A unit has a gene for its output. That decides the fuel, which at an edge is the cheaper one."""

    def __init__(self, case: Case, device: MultiFuelUnits) -> None:
        super().__init__(case, device)
        self._ranges = [_Ranges(own, device.periods) for own in device.fuels]

    def run_at(self, quantities: Quantities, k: int, wanted_mw: Floats, nearest: Nearest = np.clip) -> None:
        super().run_at(quantities, k, wanted_mw, partial(self._nearest_mw, k))
        ranges = self._ranges[k]
        quantities["fuel"][:, k] = ranges.numbers[ranges.cheapest(quantities["multi_fuel_mw"][:, k])]

    def _nearest_mw(
        self, k: int, wanted_mw: Floats, low_mw: Floats | float, high_mw: Floats | float
    ) -> Floats:
        """From inside a zone it goes to the nearer edge that the window allows."""
        fuels = self.device.fuels[k]
        mw = np.clip(np.clip(wanted_mw, low_mw, high_mw), fuels[0].pmin_mw, fuels[-1].pmax_mw)
        for from_mw, to_mw in self.device.members[k].zones_mw:
            goes_up = (to_mw <= high_mw) & ((from_mw < low_mw) | (2 * mw > from_mw + to_mw))
            mw = np.where((from_mw < mw) & (mw < to_mw), np.where(goes_up, to_mw, from_mw), mw)
        return mw

    def rates_per_h(self, objective: Objective, quantities: Quantities) -> Floats:
        runs = zip(
            self._ranges,
            quantities["multi_fuel_mw"].swapaxes(0, 1),
            quantities["fuel"].swapaxes(0, 1),
            strict=True,
        )
        return np.stack(
            [own.rate_per_h(objective, mw, own.burnt(mw, fuel)) for own, mw, fuel in runs], axis=1
        )
