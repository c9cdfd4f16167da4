"""What is proven of a front as a whole, in figures and in words."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.front.enclosure import Enclosure
from gridfront.solvers.front.request import FrontRequest
from gridfront.solvers.front.volume import scaled_hypervolume

_MOST_PLACES_NAMED = 3


@dataclass(frozen=True, eq=False)
class WholeFront:
    """The true front's hypervolume lies in `hypervolume`, and nothing feasible lies below the `floor`."""

    gap: float | None = None
    is_complete: bool = False
    hypervolume: tuple[float, float] | None = None
    floor: Floats | None = None


def whole_front(enclosure: Enclosure) -> WholeFront:
    if (floor := enclosure.floor) is None:
        return WholeFront()
    values = enclosure.values
    if values.shape[1] == 1:
        return WholeFront(enclosure.gap, enclosure.is_complete, floor=floor)
    highest = min(scaled_hypervolume(lower, values) for lower in (floor, enclosure.shifted_points))
    return WholeFront(
        enclosure.gap, enclosure.is_complete, (scaled_hypervolume(values, values), highest), floor
    )


def shortfall_notes(
    enclosure: Enclosure, request: FrontRequest, names: Sequence[str], signs: Floats | None = None
) -> list[str]:
    """Where a front has less than was asked for. An objective with the sign -1 is maximised."""
    count = len(enclosure.values)
    is_full = f" A result holds at most {request.most_points:,} points." * (count >= request.most_points)
    if enclosure.is_complete:
        if count == 1 < request.points:
            return ["The objectives do not conflict, so the front is one point."]
        is_news = count < request.points or request.wants_all
        return [f"The front is complete: it has only these {count:,} points."] * is_news
    places = _open_places(enclosure, names, np.ones(len(names)) if signs is None else signs)
    if request.wants_all:
        return [f"The front is not proven complete, and may be continuous.{is_full} {places}"]
    if request.front_gap and enclosure.gap > request.front_gap:
        return [f"The front gap of {100 * request.front_gap:g} % was not reached.{is_full} {places}"]
    if count < request.points:
        found = (
            f"Only {count} of the {request.points} points asked for {'were' if count > 1 else 'was'} found."
        )
        return [f"{found} {places}"]
    return []


def _open_places(enclosure: Enclosure, names: Sequence[str], signs: Floats) -> str:
    widest = np.argsort(-enclosure.widths, kind="stable")[: np.count_nonzero(enclosure.widths)]
    places = [
        " and ".join(
            f"{name} {'below' if sign > 0 else 'above'} {sign * top:,.8g}"
            for name, sign, top in zip(names, signs, corner, strict=False)
            if np.isfinite(top)
        )
        for corner in enclosure.corners[widest[:_MOST_PLACES_NAMED]]
    ]
    others = len(widest) - len(places)
    more = f"; or in {others:,} narrower place{'s' * (others > 1)}" * bool(others)
    return f"More may lie with {'; with '.join(places)}{more}."
