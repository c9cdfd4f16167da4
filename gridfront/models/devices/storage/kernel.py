"""State-of-charge decoding: wished-for outputs become ones that the stores can follow."""

from typing import NamedTuple

import numpy as np

from gridfront._arrays import Floats, Ints, Mask, floats
from gridfront._jit import kernel, subkernel
from gridfront.data.records.case import Case
from gridfront.data.records.device import UP, RoomKind
from gridfront.data.records.mechanism import Mechanism
from gridfront.data.records.schedule import Quantities
from gridfront.data.records.setting import Objective
from gridfront.models.devices.storage.record import Stores
from gridfront.models.devices.storage.wear import follower_mwh
from gridfront.models.parts.kernel import MovingKernel, summed


class StoreArrays(NamedTuple):
    """Stores by periods, and the last four by stores or by days. `final_mwh` is NaN where it is not given."""

    max_charge_mw: Floats
    max_discharge_mw: Floats
    stored_mwh_per_mw: Floats
    drawn_mwh_per_mw: Floats
    retention: Floats
    inflow_mwh: Floats
    min_mwh: Floats
    max_mwh: Floats
    final_mwh: Floats
    cyclic: Mask
    one_cycle: Mask
    day_starts: Ints


class StorageKernel(MovingKernel[Stores]):
    """A store has a gene for its net output, and so never runs both ways at once.

    One with inflow has a gene for its spill too, of which the lower half stands for none. One that chooses
    its own start has a gene for that, which counts in the first period only.
    """

    def __init__(self, case: Case, device: Stores) -> None:
        super().__init__(case, device)
        self._stores, of = _store_arrays(device), device.series
        self.most_reserve_mw = float((of("max_discharge_mw") @ device.offers_reserve).max())
        self._spilling = np.flatnonzero(device.that("may_spill"))
        self._free = np.flatnonzero(np.isnan(device.initial_mwh))
        hours = device.hours("cost")
        rates = {
            "charge_mw": hours * (of("cost_per_mwh") + of("charge_cost_per_mwh")),
            "discharge_mw": hours * (of("cost_per_mwh") + of("discharge_cost_per_mwh")),
            "spill_mw": hours * of("spill_cost_per_mwh"),
            "energy_mwh": hours * of("holding_cost_per_mwh_h"),
        }
        self._costs = {name: own for name, own in rates.items() if own.any()}
        # A store that keeps its energy and its limits can always stand still.
        varies = any(np.ptp(limit, axis=1).any() for limit in (self._stores.min_mwh, self._stores.max_mwh))
        has_target = any(store.soc_final is not None for store in device.members)
        self._may_fail = varies or has_target or of("inflow_mw").any() or of("self_discharge_per_h").any()

    @property
    def gene_limits(self) -> tuple[Floats, Floats]:
        (supply,), stores = self.device.quantities, self._stores
        spill_mw = self.device.series("inflow_mw")[:, self._spilling].clip(min=0)
        low_mwh, high_mwh = (
            self.device.by_period(own[self._free, -1]) for own in (stores.min_mwh, stores.max_mwh)
        )
        return np.hstack([supply.least, -spill_mw, low_mwh]), np.hstack([supply.most, spill_mw, high_mwh])

    def encode(self, quantities: Quantities) -> Floats:
        further = quantities["spill_mw"][:, self._spilling], quantities["start_mwh"][:, self._free]
        return np.concatenate([quantities["store_mw"], *further], axis=1)

    def decode(self, genes: Floats) -> dict[str, Floats]:
        stores, count = self._stores, len(self.device.members)
        store_mw, hours = genes[:, :count].copy(), self.device.elapsed_h[..., None]
        spill, energy_mwh = np.zeros(store_mw.shape), np.empty(store_mw.shape)
        spill[:, self._spilling] = genes[:, count : count + len(self._spilling)] * hours
        start_mwh, free = np.repeat(self.device.initial_mwh[:, None], genes.shape[2], axis=1), self._free
        wished_mwh = genes[0, count + len(self._spilling) :]
        start_mwh[free] = np.clip(wished_mwh, stores.min_mwh[free, -1:], stores.max_mwh[free, -1:])
        decode_stores(store_mw, spill, energy_mwh, start_mwh, stores)
        spill /= hours
        states = {"energy_mwh": energy_mwh, "start_mwh": np.broadcast_to(start_mwh, spill.shape)}
        return {"store_mw": store_mw, "spill_mw": spill} | states

    def moves(self, k: int) -> bool:
        """Only for what a mechanism draws at its bus, as from a stock of fuel. Elsewhere its genes decide."""
        balance = self.case.other_balances.get(self.case.own_bus(self.device.members[k].bus) or "")
        return balance is not None and any(isinstance(own.device, Mechanism) for own in balance.supplies)

    def move(self, quantities: Quantities, name: str, k: int, wanted_mw: Floats) -> None:
        quantities[name][:, k] = wanted_mw
        for moved, values in self.decode(self.encode(quantities)).items():
            if moved != "start_mwh":
                quantities[moved][...] = values

    def delivered_mw(self, quantities: Quantities) -> Floats:
        return np.maximum(quantities["store_mw"], 0)

    def emissions(self, name: Objective, quantities: Quantities) -> Floats:
        return self.device.emission_per_drawn_mwh[..., None] * (
            _before_mwh(quantities) - quantities["energy_mwh"]
        )

    def _wear_cost(self, quantities: Quantities) -> Floats | float:
        if not self.device.wear_turns:
            return 0.0
        path_mwh = np.concatenate([quantities["start_mwh"][:1], quantities["energy_mwh"]])
        return sum(
            cost_per_mwh / 2 @ np.abs(np.diff(follower_mwh(path_mwh, depth_mwh[:, None]), axis=0)).sum(axis=0)
            for depth_mwh, cost_per_mwh in self.device.wear_turns
        )

    def total(self, objective: Objective, quantities: Quantities) -> Floats | float:
        if objective != "cost":
            emits = self.device.emission_per_drawn_mwh.any()
            return self.emissions(objective, quantities).sum(axis=(0, 1)) if emits else 0.0
        if not self._costs:
            return self._wear_cost(quantities)
        discharge_mw = np.maximum(quantities["store_mw"], 0)
        parts = {
            **quantities,
            "discharge_mw": discharge_mw,
            "charge_mw": discharge_mw - quantities["store_mw"],
        }
        return sum(
            (summed(rates, parts[name]) for name, rates in self._costs.items()), self._wear_cost(quantities)
        )

    def excesses(self, quantities: Quantities) -> list[Floats]:
        if not self._may_fail:
            return []
        stores, energy_mwh = self._stores, quantities["energy_mwh"]
        excess_mwh = np.maximum(
            stores.min_mwh.T[..., None] - energy_mwh, energy_mwh - stores.max_mwh.T[..., None]
        )
        final_mwh = np.where(stores.cyclic[:, None], quantities["start_mwh"][0], stores.final_mwh[:, None])
        excess_mwh[-1] = np.fmax(excess_mwh[-1], np.abs(energy_mwh[-1] - final_mwh))
        return [excess_mwh]

    def reserve_mw(self, quantities: Quantities) -> Floats | float:
        if not self.device.offers_reserve.any():
            return 0.0
        offer_mw = np.minimum(
            self.room_mw(quantities, UP, "unused"), self.lasting_mw(quantities, UP, self.device.sustain_h)
        )
        return offer_mw[:, self.device.offers_reserve].sum(axis=1)

    def room_mw(self, quantities: Quantities, way: int, kind: RoomKind) -> Floats:
        if kind != "unused":
            return super().room_mw(quantities, way, kind)
        most_mw = self.device.series("max_discharge_mw" if way == UP else "max_charge_mw")
        return most_mw[..., None] - np.maximum(way * quantities["store_mw"], 0)

    def lasting_mw(self, quantities: Quantities, way: int, sustain_h: Floats) -> Floats:
        if not sustain_h.all():
            return super().lasting_mw(quantities, way, sustain_h)
        stores, of = self.device, self.device.series
        early_edge_mwh, late_edge_mwh = (own[..., None] for own in stores.edges_mwh(way))
        before_mwh = np.maximum(way * (_before_mwh(quantities) - early_edge_mwh), 0)
        late_mwh = np.maximum(way * (quantities["energy_mwh"] - late_edge_mwh), 0)
        share = np.minimum(sustain_h / stores.elapsed_h, 1)[..., None]
        at_bus = of("discharge_efficiency") if way == UP else 1 / of("charge_efficiency")
        return (
            np.minimum(before_mwh + share * (late_mwh - before_mwh), late_mwh)
            * (at_bus / sustain_h)[..., None]
        )


def _before_mwh(quantities: Quantities) -> Floats:
    """The energy at the start of each period."""
    return np.concatenate([quantities["start_mwh"][:1], quantities["energy_mwh"][:-1]])


def _store_arrays(device: Stores) -> StoreArrays:
    of, hours, capacity_mwh = device.series, device.elapsed_h, device.capacity_mwh
    by_period = (
        of("max_charge_mw"),
        of("max_discharge_mw"),
        hours * of("charge_efficiency"),
        hours / of("discharge_efficiency"),
        (1 - of("self_discharge_per_h")) ** hours,
        hours * of("inflow_mw"),
        capacity_mwh * of("soc_min"),
        capacity_mwh * of("soc_max"),
    )
    by_store = (
        capacity_mwh * floats(store.soc_final for store in device.members),
        device.that("is_cyclic"),
        device.that("one_cycle_per_day"),
    )
    day_starts = np.append(np.unique(device.case.days, return_index=True)[1], device.periods)
    return StoreArrays._make([*(own.T.copy() for own in by_period), *by_store, day_starts])


@kernel
def decode_stores(
    output_mw: Floats, spill_mwh: Floats, energy_mwh: Floats, start_mwh: Floats, stores: StoreArrays
) -> None:
    """Clips the first two in place, so that the limits hold if they can, and fills the third.

    They are periods by stores by individuals.
    """
    periods, count, individuals = output_mw.shape
    # The most charge, the most discharge, and the least and the most energy.
    room = np.empty((4, periods))
    for s in range(count):
        for k in range(individuals):
            wish_mw = output_mw[:, s, k]
            if k == 0 or stores.one_cycle[s] or start_mwh[s, k] != start_mwh[s, k - 1]:
                room[0], room[1] = stores.max_charge_mw[s], stores.max_discharge_mw[s]
                for day in range(len(stores.day_starts) - 1 if stores.one_cycle[s] else 0):
                    _allow_one_cycle(
                        wish_mw, stores.day_starts[day], stores.day_starts[day + 1], room[0], room[1]
                    )
                _corridor(stores, s, start_mwh[s, k] if stores.cyclic[s] else stores.final_mwh[s], room)
            level_mwh = start_mwh[s, k]
            for t in range(periods):
                inflow_mwh = stores.inflow_mwh[s, t]
                output_mw[t, s, k], spill_mwh[t, s, k], level_mwh = _follow(
                    wish_mw[t],
                    spill_mwh[t, s, k],
                    stores.retention[s, t] * level_mwh + inflow_mwh,
                    max(inflow_mwh, 0.0),
                    (stores.stored_mwh_per_mw[s, t], stores.drawn_mwh_per_mw[s, t]),
                    (room[0, t], room[1, t], room[2, t], room[3, t]),
                )
                energy_mwh[t, s, k] = level_mwh


@subkernel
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


@subkernel
def _corridor(stores: StoreArrays, s: int, final_mwh: float, room: Floats) -> None:
    """The energies at the end of each period from which all later limits can still be kept."""
    low, high = (-np.inf, np.inf) if np.isnan(final_mwh) else (final_mwh, final_mwh)
    for t in range(room.shape[1] - 1, -1, -1):
        room[2, t], room[3, t] = max(low, stores.min_mwh[s, t]), min(high, stores.max_mwh[s, t])
        inflow_mwh, retention = stores.inflow_mwh[s, t], stores.retention[s, t]
        low = (room[2, t] - inflow_mwh - room[0, t] * stores.stored_mwh_per_mw[s, t]) / retention
        high = (room[3, t] - min(inflow_mwh, 0.0) + room[1, t] * stores.drawn_mwh_per_mw[s, t]) / retention


@subkernel
def _follow(
    mw: float,
    spill_mwh: float,
    idle_mwh: float,
    most_spill_mwh: float,
    mwh_per_mw: tuple[float, float],
    room: tuple[float, float, float, float],
) -> tuple[float, float, float]:
    """The output, spill and energy of one period. Spill is the first to give way, and the last to rise."""
    (stored, drawn), (charge_mw, discharge_mw, low_mwh, high_mwh) = mwh_per_mw, room
    mw = min(max(mw, -charge_mw), discharge_mw)
    taken_mwh = mw * (drawn if mw > 0 else stored)
    spill_mwh = max(min(spill_mwh, most_spill_mwh, idle_mwh - taken_mwh - low_mwh), 0.0)
    taken_mwh = max(min(taken_mwh, idle_mwh - spill_mwh - low_mwh), idle_mwh - spill_mwh - high_mwh)
    taken_mwh = min(max(taken_mwh, -charge_mw * stored), discharge_mw * drawn)
    spill_mwh = min(max(spill_mwh, idle_mwh - taken_mwh - high_mwh), most_spill_mwh)
    return taken_mwh / (drawn if taken_mwh > 0 else stored), spill_mwh, idle_mwh - taken_mwh - spill_mwh
