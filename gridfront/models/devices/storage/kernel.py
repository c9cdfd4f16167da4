"""State-of-charge decoding: wished-for outputs become ones that the stores can follow."""

from typing import NamedTuple

import numpy as np

from gridfront._arrays import Floats, Ints, Mask, floats
from gridfront._jit import kernel
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Quantities
from gridfront.data.records.setting import Objective
from gridfront.models.devices.storage.record import Stores
from gridfront.models.parts.kernel import Kernel


class StoreArrays(NamedTuple):
    max_charge_mw: Floats
    max_discharge_mw: Floats
    stored_mwh_per_mw: Floats
    drawn_mwh_per_mw: Floats
    min_mwh: Floats
    max_mwh: Floats
    initial_mwh: Floats
    cyclic: Mask
    one_cycle: Mask
    day_starts: Ints


class StorageKernel(Kernel[Stores]):
    def __init__(self, case: Case, device: Stores) -> None:
        super().__init__(case, device)
        self._stores, self._costs = (
            _store_arrays(case, device),
            floats(s.cost_per_mwh for s in device.members),
        )
        self.most_reserve_mw = device.offers_reserve * float(self._stores.max_discharge_mw.sum())
        self._is_priced = bool(self._costs.any())

    def decode(self, genes: Floats) -> dict[str, Floats]:
        decode_stores(store_mw := genes.copy(), self._stores)
        return {"store_mw": store_mw}

    def total(self, objective: Objective, quantities: Quantities) -> Floats | float:
        if objective != "cost" or not self._is_priced:
            return 0.0
        return self.device.period_h * self._costs @ np.abs(quantities["store_mw"]).sum(axis=0)

    def reserve_mw(self, quantities: Quantities) -> Floats | float:
        if not self.device.offers_reserve:
            return 0.0
        return self.most_reserve_mw - np.maximum(quantities["store_mw"], 0).sum(axis=1)


def _store_arrays(case: Case, device: Stores) -> StoreArrays:
    stores, period_h = device.members, device.period_h
    return StoreArrays(
        floats(s.max_charge_mw for s in stores),
        floats(s.max_discharge_mw for s in stores),
        floats(period_h * s.charge_efficiency for s in stores),
        floats(period_h / s.discharge_efficiency for s in stores),
        floats(s.soc_min * s.capacity_mwh for s in stores),
        floats(s.soc_max * s.capacity_mwh for s in stores),
        floats(s.soc_initial * s.capacity_mwh for s in stores),
        np.array([s.cyclic for s in stores], dtype=bool),
        np.array([s.one_cycle_per_day for s in stores], dtype=bool),
        np.append(np.unique(case.days, return_index=True)[1], case.periods),
    )


@kernel
def decode_stores(output_mw: Floats, stores: StoreArrays) -> None:
    """Clip `output_mw` (periods, stores, individuals) in place, so that every storage constraint holds."""
    periods, count, individuals = output_mw.shape
    charge_mw, discharge_mw = np.empty(periods), np.empty(periods)
    low_mwh, high_mwh = np.empty(periods), np.empty(periods)
    for s in range(count):
        for k in range(individuals):
            wish_mw = output_mw[:, s, k]
            if k == 0 or stores.one_cycle[s]:
                charge_mw[:] = stores.max_charge_mw[s]
                discharge_mw[:] = stores.max_discharge_mw[s]
                for day in range(len(stores.day_starts) - 1 if stores.one_cycle[s] else 0):
                    _allow_one_cycle(
                        wish_mw, stores.day_starts[day], stores.day_starts[day + 1], charge_mw, discharge_mw
                    )
                _corridor(stores, s, charge_mw, discharge_mw, low_mwh, high_mwh)
            _follow(stores, s, wish_mw, charge_mw, discharge_mw, low_mwh, high_mwh)


@kernel
def _allow_one_cycle(wish_mw: Floats, start: int, stop: int, charge_mw: Floats, discharge_mw: Floats) -> None:
    """Close one direction in each period, by the pattern of three runs that keeps most of the wish."""
    best_kept, best_sign, best_first, best_last = -1.0, 1.0, start, start
    for sign in (1.0, -1.0):
        # What the outer runs would keep alone, then Kadane's scan for the middle run that adds most.
        outer = 0.0
        for t in range(start, stop):
            outer += max(-sign * wish_mw[t], 0.0)
        gain, first = 0.0, start
        for t in range(start, stop + 1):
            if outer + gain > best_kept:
                best_kept, best_sign, best_first, best_last = outer + gain, sign, first, t
            if t < stop:
                gain += sign * wish_mw[t]
                if gain < 0:
                    gain, first = 0.0, t + 1
    for t in range(start, stop):
        if (best_first <= t < best_last) == (best_sign > 0):
            charge_mw[t] = 0.0
        else:
            discharge_mw[t] = 0.0


@kernel
def _corridor(
    stores: StoreArrays, s: int, charge_mw: Floats, discharge_mw: Floats, low_mwh: Floats, high_mwh: Floats
) -> None:
    """The energies at the end of each period from which the final state can still be reached."""
    low = stores.initial_mwh[s] if stores.cyclic[s] else stores.min_mwh[s]
    high = stores.initial_mwh[s] if stores.cyclic[s] else stores.max_mwh[s]
    for t in range(len(low_mwh) - 1, -1, -1):
        low_mwh[t], high_mwh[t] = low, high
        low = max(stores.min_mwh[s], low - charge_mw[t] * stores.stored_mwh_per_mw[s])
        high = min(stores.max_mwh[s], high + discharge_mw[t] * stores.drawn_mwh_per_mw[s])


@kernel
def _follow(
    stores: StoreArrays,
    s: int,
    output_mw: Floats,
    charge_mw: Floats,
    discharge_mw: Floats,
    low_mwh: Floats,
    high_mwh: Floats,
) -> None:
    stored, drawn, energy_mwh = stores.stored_mwh_per_mw[s], stores.drawn_mwh_per_mw[s], stores.initial_mwh[s]
    for t in range(len(output_mw)):
        mw = min(max(output_mw[t], -charge_mw[t]), discharge_mw[t])
        after_mwh = min(max(energy_mwh - mw * (drawn if mw > 0 else stored), low_mwh[t]), high_mwh[t])
        output_mw[t] = (energy_mwh - after_mwh) / (drawn if after_mwh < energy_mwh else stored)
        energy_mwh = after_mwh
