"""The geometry of operating regions. Corners are exact fractions here, so no test depends on round-off."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import combinations

# Power and heat.
Corner = tuple[Fraction, Fraction]
Polygon = list[Corner]


def exact_corners(region_mw: Iterable[tuple[float, float]]) -> Polygon:
    """Of the figures as typed. A corner that is given twice in a row, or first and last, counts once."""
    corners = [(Fraction(str(power)), Fraction(str(heat))) for power, heat in region_mw]
    return [own for own, after in edges(corners) if own != after] or corners[:1]


def edges(polygon: Sequence[Corner]) -> list[tuple[Corner, Corner]]:
    return list(zip(polygon, [*polygon[1:], polygon[0]], strict=True))


def crossing_edges(polygon: Polygon) -> tuple[tuple[Corner, Corner], tuple[Corner, Corner]] | None:
    """Two edges that cross or touch, other than neighbours at their common corner."""
    for (i, (a, b)), (j, (c, d)) in combinations(enumerate(edges(polygon) if len(polygon) > 2 else ()), 2):
        crosses = _turn(a, b, c) * _turn(a, b, d) < 0 and _turn(c, d, a) * _turn(c, d, b) < 0
        ends = (a, c, d), (b, c, d), (c, a, b), (d, a, b)
        # Neighbours have a common corner, which is an end of each.
        if crosses or sum(_lies_on(*end) for end in ends) > 2 * (j - i in (1, len(polygon) - 1)):
            return (a, b), (c, d)
    return None


def convex_hull(corners: Iterable[Corner]) -> Polygon:
    """Anticlockwise, by Andrew's monotone chain."""
    ordered, hull = sorted(set(corners)), Polygon()
    for points in ordered, ordered[::-1]:
        chain = Polygon()
        for point in points:
            while len(chain) > 1 and _turn(chain[-2], chain[-1], point) <= 0:
                chain.pop()
            chain.append(point)
        hull += chain[:-1]
    return hull or ordered


def convex_pieces(polygon: Polygon) -> list[Polygon]:
    """Triangles, merged for as long as two of them make a convex piece (Hertel and Mehlhorn)."""
    if _area(convex_hull(polygon)) == abs(_area(polygon)):
        return [convex_hull(polygon)]
    pieces = _triangles(polygon if _area(polygon) > 0 else polygon[::-1])
    while True:
        pairs = (pair for pair in combinations(pieces, 2) if len(set(pair[0]) & set(pair[1])) > 1)
        pair = next(((a, b) for a, b in pairs if _area(convex_hull(a + b)) == _area(a) + _area(b)), None)
        if pair is None:
            return pieces
        pieces = [*(piece for piece in pieces if piece not in pair), convex_hull(pair[0] + pair[1])]


def _triangles(polygon: Polygon) -> list[Polygon]:
    """By clipping ears off an anticlockwise polygon."""
    left, triangles = list(polygon), []
    while len(left) > 2:
        for k, corner in enumerate(left):
            ear = [left[k - 1], corner, left[(k + 1) % len(left)]]
            others = (other for other in left if other not in ear)
            is_clear = not any(all(_turn(a, b, other) >= 0 for a, b in edges(ear)) for other in others)
            if _turn(*ear) == 0 or (_turn(*ear) > 0 and is_clear):
                break
        triangles += [ear] * (_turn(*ear) > 0)
        left.remove(corner)
    return triangles


def _turn(a: Corner, b: Corner, c: Corner) -> Fraction:
    """Positive if c lies to the left of the line from a to b."""
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def _lies_on(point: Corner, a: Corner, b: Corner) -> bool:
    return _turn(a, b, point) == 0 and min(a, b) <= point <= max(a, b)


def _area(polygon: Polygon) -> Fraction:
    """Twice the area, and negative if the corners run clockwise."""
    return sum((a[0] * b[1] - a[1] * b[0] for a, b in edges(polygon)), Fraction())
