"""Reserve products in the batch evaluator. Arrays are periods by offers or members by individuals."""

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Quantities
from gridfront.data.records.setting import Objective
from gridfront.models.devices.reserve.claims import Claim, claims
from gridfront.models.devices.reserve.record import Reserves
from gridfront.models.parts.kernel import FollowingKernel, summed

# The offer of a unit adds to what its loss needs. After so many rounds of that, all room is taken.
_ROUNDS = 4


class ReserveKernel(FollowingKernel[Reserves]):
    """The products take their turns, and each takes the cheapest room that is left.

    Those that must be met come first, and of those the ones with the fewest offers. That can miss a way to
    meet them all, which the model then finds.
    """

    def __init__(self, case: Case, device: Reserves) -> None:
        super().__init__(case, device)
        self._claims = list(claims(device))
        self._peers = {own: self.peer(own) for own in {claim.device for claim in self._claims}}
        self._prices = device.series("shortfall_cost_per_mw_h", np.inf)
        self._order = np.lexsort(
            (np.bincount(device.product_of, minlength=len(device.members)), np.isfinite(self._prices[0]))
        )

    def follow(self, quantities: Quantities) -> None:
        offer_mw = quantities["offer_mw"]
        offer_mw[...] = 0.0
        rooms_mw = [self._room_mw(claim, quantities) for claim in self._claims]
        for p in self._order.tolist():
            places = np.flatnonzero(self.device.product_of == p)
            places = places[np.argsort(self.device.offer_costs[:, places].sum(axis=0), kind="stable")]
            self._take(quantities, p, places, self._most_mw(p, rooms_mw, offer_mw.shape)[:, places])
            for claim, room_mw in zip(self._claims, rooms_mw, strict=True):
                own = self.device.product_of[claim.offers] == p
                room_mw[:, claim.members[own]] -= claim.weights[:, own, None] * offer_mw[:, claim.offers[own]]

    def _room_mw(self, claim: Claim, quantities: Quantities) -> Floats:
        kernel = self._peers[claim.device]
        if claim.kind == "speed":
            room_mw = (claim.hours * claim.device.speed_mw_per_h(claim.way))[..., None]
        elif claim.kind == "lasting":
            room_mw = kernel.lasting_mw(quantities, claim.way, claim.hours)
        else:
            room_mw = kernel.room_mw(quantities, claim.way, claim.kind)
        return room_mw + np.zeros(quantities[claim.device.level.name].shape)

    def _most_mw(self, p: int, rooms_mw: list[Floats], shape: tuple[int, ...]) -> Floats:
        """Only the product's own offers count."""
        is_worthwhile = self.device.offer_costs <= self.device.hours("cost") * np.nan_to_num(
            self._prices[:, [p]], posinf=1e30
        )
        most_mw = np.zeros(shape) + (self.device.quantities[0].most * is_worthwhile)[..., None]
        for claim, room_mw in zip(self._claims, rooms_mw, strict=True):
            own = self.device.product_of[claim.offers] == p
            allowed_mw = room_mw[:, claim.members[own]].clip(min=0) / claim.weights[:, own, None].clip(
                min=1e-30
            )
            most_mw[:, claim.offers[own]] = np.minimum(most_mw[:, claim.offers[own]], allowed_mw)
        return most_mw

    def _take(self, quantities: Quantities, p: int, places: Ints, most_mw: Floats) -> None:
        offer_mw, cheaper_mw = quantities["offer_mw"], most_mw.cumsum(axis=1) - most_mw
        for _ in range(_ROUNDS if self.device.needs[p].units else 1):
            offer_mw[:, places] = np.clip(self._needed_mw(p, quantities)[:, None] - cheaper_mw, 0, most_mw)
        if self.device.needs[p].units:
            is_short = self._needed_mw(p, quantities) > offer_mw[:, places].sum(axis=1) + 1e-9
            offer_mw[:, places] = np.where(is_short[:, None], most_mw, offer_mw[:, places])

    def _needed_mw(self, p: int, quantities: Quantities) -> Floats:
        following_mw, largest_mw = self.device.following_mw(p, quantities, quantities["offer_mw"])
        return self.device.needs[p].fixed_mw[:, None] + following_mw + largest_mw

    def _short_mw(self, quantities: Quantities) -> Floats:
        reserves, offer_mw = self.device, quantities["offer_mw"]
        each = (
            self._needed_mw(p, quantities) - offer_mw[:, reserves.product_of == p].sum(axis=1)
            for p in range(len(reserves.members))
        )
        return np.stack(list(each), axis=1).clip(min=0)

    def excesses(self, quantities: Quantities) -> list[Floats]:
        return [self._short_mw(quantities)[:, np.isinf(self._prices[0])]]

    def total(self, objective: Objective, quantities: Quantities) -> Floats:
        prices = self.device.hours("cost") * np.nan_to_num(self._prices, posinf=0)
        return summed(self.device.offer_costs, quantities["offer_mw"]) + summed(
            prices, self._short_mw(quantities)
        )
