"""Which of an archive's points are reported."""

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront.solvers.front.archive import Archive, Item, Point
from gridfront.solvers.front.decision import Preference
from gridfront.solvers.front.spread import even_subset, normalised


def unbeaten(points: list[Point[Item]], traded: int) -> list[Point[Item]]:
    """Of an archive's points, those that no other beats in the first few objectives."""
    if not (points and 1 < traded < len(points[0].values)):
        return points
    projected: Archive[Point[Item]] = Archive(np.zeros(traded))
    for point in points:
        projected.add_point(Point(point.values[:traded], point))
    return [kept.item for kept in projected.points]


def even_front(
    points: list[Point[Item]], traded: int, count: int, preference: Preference | None = None
) -> list[Point[Item]]:
    """At most `count` of an archive's points, by the first objective. The preferred one is among them."""
    if not (points := unbeaten(points, traded)):
        return []
    values = np.array([point.values for point in points])[:, : traded if traded > 1 else None]
    chosen = even_subset(values, count)
    if preference and (score := preference.score_on(values)):
        chosen = _with_favourite(values, chosen, int(score(values).argmin()))
    return [points[index] for index in chosen]


def _with_favourite(values: Floats, chosen: Ints, favourite: int) -> Ints:
    """It takes the place of the nearest of those chosen that is no extreme."""
    inner = np.setdiff1d(chosen, values.argmin(axis=0))
    if favourite in chosen or not len(inner):
        return chosen
    scaled = normalised(values)
    nearest = inner[np.linalg.norm(scaled[inner] - scaled[favourite], axis=1).argmin()]
    chosen = np.where(chosen == nearest, favourite, chosen)
    return chosen[np.lexsort(values[chosen].T[::-1])]
