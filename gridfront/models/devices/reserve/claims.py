"""Which offers share which room, for the model and the kernel."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront.data.records.device import Device, RoomKind
from gridfront.models.devices.reserve.record import Reserves


@dataclass(frozen=True, eq=False)
class Claim:
    """For each member of a device, the weighted sum of its `offers` must fit into one kind of room.

    `members` has the member of each offer, and `weights` is periods by offers. `hours` is the time within
    which the member's speed counts, or for which its move must last.
    """

    device: Device[Any]
    way: int
    kind: RoomKind | Literal["speed", "lasting"]
    hours: Floats
    offers: Ints
    members: Ints
    weights: Floats


def claims(reserves: Reserves) -> Iterator[Claim]:
    groups: dict[tuple[Device[Any], int], list[int]] = {}
    for n, offer in enumerate(reserves.offers):
        groups.setdefault((offer.member.device, offer.way), []).append(n)
    for (device, way), places in groups.items():
        offers = [reserves.offers[n] for n in places]
        members = np.array([own.member.k for own in offers])
        level_per_mw = np.column_stack([own.level_per_mw for own in offers])
        for kind, hours, shares in _shares(reserves, device, [own.product for own in offers]):
            weights = level_per_mw * shares
            if (counts := weights.any(axis=0)).any():
                yield Claim(
                    device, way, kind, hours, np.array(places)[counts], members[counts], weights[:, counts]
                )


def _shares(
    reserves: Reserves, device: Device[Any], of_offers: list[int]
) -> Iterator[tuple[Any, Floats, Any]]:
    """Each kind of room, its hours, and how much of each offer counts in it."""
    products, no_hours = [reserves.members[p] for p in of_offers], np.zeros((device.periods, 1))
    within_ramps = np.array([product.within_ramps for product in products])
    yield "ramp", no_hours, within_ramps
    # The room within the ramps lies within the range.
    yield "range", no_hours, not within_ramps.all()
    yield "unused", no_hours, [reserves.is_spinning(p) and not device.generates for p in of_offers]
    responses_h = np.array([product.response_h or np.inf for product in products])
    for hours in np.unique(responses_h[np.isfinite(responses_h)]):
        yield "speed", no_hours + hours, responses_h <= hours
    sustains_h = np.hstack([reserves.needs[p].sustain_h for p in of_offers])
    for hours in np.unique(sustains_h[:, sustains_h.all(axis=0)], axis=1).T[..., None]:
        yield "lasting", hours, np.minimum(sustains_h / hours, 1.0)
