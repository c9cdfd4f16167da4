"""Reserve products in the checker."""

from collections.abc import Callable, Iterator
from functools import cache, cached_property
from typing import Any, ClassVar

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.device import UP, Device
from gridfront.data.records.setting import Objective
from gridfront.models.devices.reserve.record import Offer, Reserves
from gridfront.models.parts.check import Check, added_up
from gridfront.models.parts.findings import Excess, Readings, by_name


class ReserveCheck(Check[Reserves]):
    breaches: ClassVar = {
        "reserve": "is short of reserve by {}",
        "offer_limit": "lies {} outside the limits of that offer",
        "headroom": "offers {} more upward reserve than it has room for",
        "footroom": "offers {} more downward reserve than it has room for",
        "response_time": "offers {} more than it can ramp in time",
        "sustain_time": "offers {} more than it can sustain",
    }

    @cached_property
    def _peer(self) -> Callable[[Device[Any]], Check[Any]]:
        return cache(self.peer)

    def excesses(self) -> Iterator[Excess]:
        reserves, offer_mw = self.device, self.schedule.offer_mw
        most_mw = np.reshape([own.max_mw for own in reserves.offers], (-1, reserves.periods)).T
        yield Excess("offer_limit", reserves.offer_names, np.maximum(-offer_mw, offer_mw - most_mw))
        must_be_met = [product.shortfall_cost_per_mw_h is None for product in reserves.members]
        yield Excess("reserve", reserves.names, self._short_mw * must_be_met)
        moving: dict[tuple[Device[Any], int], list[tuple[Offer, Floats]]] = {}
        for offer, mw in zip(reserves.offers, offer_mw.T, strict=True):
            moving.setdefault((offer.member.device, offer.way), []).append((offer, mw * offer.level_per_mw))
        for (device, way), moves in moving.items():
            yield from self._sharing_excesses(self._peer(device), way, moves)

    def _sharing_excesses(
        self, check: Check[Any], way: int, moves: list[tuple[Offer, Floats]]
    ) -> Iterator[Excess]:
        """All the offers of a member may be called at once. Its own check reports a room below zero."""
        reserves, names = self.device, check.device.names
        numbers = {offer.product for offer, _ in moves}
        products = {p: reserves.members[p] for p in numbers}

        def beyond_mw(shares: dict[int, Any], room_mw: Floats) -> Floats:
            called_mw = np.zeros(room_mw.shape)
            for offer, mw in moves:
                called_mw[:, offer.member.k] += shares[offer.product] * mw
            return called_mw - room_mw.clip(min=0)

        sums = [
            beyond_mw(dict.fromkeys(numbers, 1.0), check.room_mw(way, "range")),
            beyond_mw({p: own.within_ramps for p, own in products.items()}, check.room_mw(way, "ramp")),
            beyond_mw({p: reserves.is_spinning(p) for p in numbers}, check.room_mw(way, "unused")),
        ]
        yield Excess("headroom" if way == UP else "footroom", names, np.max(sums, axis=0))
        for hours in {own.response_h for own in products.values() if own.response_h}:
            are_due = {p: (own.response_h or np.inf) <= hours for p, own in products.items()}
            yield Excess("response_time", names, beyond_mw(are_due, hours * check.device.speed_mw_per_h(way)))
        sustains_h = {p: reserves.needs[p].sustain_h[:, 0] for p in numbers}
        for hours_h in (own for own in sustains_h.values() if own.all()):
            shares = {p: np.minimum(own, hours_h) / hours_h for p, own in sustains_h.items()}
            yield Excess("sustain_time", names, beyond_mw(shares, check.lasting_mw(way, hours_h[:, None])))

    @cached_property
    def _short_mw(self) -> Floats:
        """Periods by products."""
        return np.column_stack([self._short_of_mw(p) for p in range(len(self.device.members))]).clip(min=0)

    def _short_of_mw(self, p: int) -> Floats:
        reserves, product, need = self.device, self.device.members[p], self.device.needs[p]
        offers = zip(reserves.offers, np.nan_to_num(self.schedule.offer_mw.T), strict=True)
        offered_mw = {offer.member: mw for offer, mw in offers if offer.product == p}
        short_mw = need.fixed_mw - sum(offered_mw.values())
        for device, k in need.plants.members:
            short_mw += product.renewable_share * self._peer(device).level_mw[:, k]
        after_losses_mw = [short_mw]
        for unit in need.units.members:
            check = self._peer(unit.device)
            sizes_mw = (
                check.level_mw if product.largest_unit_by == "output" else check.on * unit.device.level.most
            )
            lost_mw = product.largest_unit_share * sizes_mw[:, unit.k] + offered_mw.get(unit, 0.0)
            after_losses_mw.append(short_mw + lost_mw)
        return np.max(after_losses_mw, axis=0)

    def readings(self) -> Readings:
        reserves, offer_mw = self.device, np.nan_to_num(self.schedule.offer_mw)
        held_mw = {
            name: offer_mw[:, reserves.product_of == p].sum(axis=1) for p, name in enumerate(reserves.names)
        }
        return super().readings() | {
            "reserve_mw": held_mw,
            "shortfall_mw": by_name(reserves.names, self._short_mw),
        }

    def amounts(self, objective: Objective) -> Floats:
        return added_up(self.itemised(objective))

    def itemised(self, objective: Objective) -> dict[str, Floats]:
        hours, rates = self.device.hours(objective), np.zeros(self._short_mw.shape)
        for offer, mw in zip(self.device.offers, np.nan_to_num(self.schedule.offer_mw.T), strict=True):
            rates[:, offer.product] += offer.cost_per_mw_h * mw
        penalties = self._short_mw * np.nan_to_num(self.device.series("shortfall_cost_per_mw_h"))
        return {"reserve": hours * rates, "reserve shortfall": hours * penalties}

    def measures(self) -> dict[tuple[str, str], float]:
        short = zip(
            self.device.members, (self.device.period_h * self._short_mw.sum(axis=0)).tolist(), strict=True
        )
        return {
            (f"{own.name}.shortfall", "MW h"): mwh
            for own, mwh in short
            if own.shortfall_cost_per_mw_h is not None
        }
