"""What an archive proves about a claimed point, whose figures may be rounded."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Generic, Literal

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.front.archive import RESOLUTION, Archive, Item, Point

Verdict = Literal["optimal", "suboptimal", "impossible", "undecided", "infeasible"]


@dataclass(frozen=True, eq=False)
class Claim:
    """The true values lie within `rounding` of these. Only `credit` of that may count towards optimality."""

    values: Floats
    rounding: Floats
    credit: Floats


@dataclass(frozen=True, eq=False)
class Ruling(Generic[Item]):
    """`best` has the least first objective with the others held to the claim's values.

    `objective` is the one in which a suboptimal claim is beaten, or an impossible one passes its `floor`.
    """

    verdict: Verdict
    best: Point[Item] | None
    lower_bound: float
    objective: int = 0
    floor: float = -np.inf


def rule(
    archive: Archive[Item], claim: Claim, gap: float, proven: Mapping[Point[Item], float]
) -> Ruling[Item]:
    """Every reading of the figures must be impossible or beaten, for either to be said.

    `proven` has points whose gaps are closed, with their bounds. At a steep end of a front, noise in one
    objective moves the other by more than the gap, so a claim that matches one of these is not judged afresh.
    """
    values, highest = claim.values, claim.values + claim.rounding
    best = best_at(archive, values) or best_at(archive, highest)
    bound = archive.least(0, epsilons_at(values if best is None else np.maximum(values, best.values)))
    if archive.excludes(highest):
        floors = np.array([archive.least(j, np.full(len(values), np.inf)) for j in range(len(values))])
        if is_beyond_reach(archive, highest):
            j = 1 + int(np.argmax(((floors - highest) / archive.size(highest))[1:])) if len(values) > 1 else 0
            return Ruling("impossible", None, np.inf, j, floors[j] if floors[j] > highest[j] else -np.inf)
        return Ruling("impossible", best, bound, 0, archive.least(0, epsilons_at(highest)))
    near = claim.credit + np.append(
        gap * archive.size_for_gap(values, gap)[0], RESOLUTION * archive.size(values)[1:]
    )
    for point, least in proven.items():
        if values[0] - least <= near[0] and np.all(np.abs(point.values - values) <= near):
            return Ruling("optimal", point, least)
    lowest = most_favourable(archive, values, claim.rounding)
    if (rival := best_at(archive, lowest)) and best:
        # A reading below the bound is impossible. In a break of the front, that leaves the rival's value.
        if lowest[0] < rival.values[0] <= highest[0] and _is_least(
            archive, 0, rival.values[0], epsilons_at(highest)
        ):
            lowest[0] = rival.values[0]
        lead = (lowest - rival.values) / archive.size_for_gap(lowest, gap)
        if lead[0] >= -RESOLUTION and lead.max() > gap:
            best = best if np.all(best.values <= values) or lead[0] > gap else rival
            return Ruling("suboptimal", best, bound, 0 if lead[0] > gap else int(lead.argmax()))
    return Ruling("optimal" if _is_optimal(archive, claim, gap) else "undecided", best, bound)


def epsilons_at(values: Floats) -> Floats:
    return np.append(np.inf, values[1:])


def best_at(archive: Archive[Item], values: Floats) -> Point[Item] | None:
    return archive.best(np.eye(len(values))[0], epsilons_at(values))


def is_beyond_reach(archive: Archive[Item], values: Floats) -> bool:
    """Whether no value of the first objective would make these possible."""
    return archive.excludes(epsilons_at(values))


def most_favourable(archive: Archive[Item], values: Floats, rounding: Floats) -> Floats:
    """The lowest reading, but not below an objective's proven least value if the rounding spans that."""
    lowest, free = values - rounding, np.full(len(values), np.inf)
    for j, least in enumerate(archive.values.min(axis=0) if archive.points else ()):
        if lowest[j] < least <= values[j] + rounding[j] and _is_least(archive, j, least, free):
            lowest[j] = least
    return lowest


def _is_least(archive: Archive[Item], objective: int, value: float, epsilons: Floats) -> bool:
    return archive.gap(objective, value, epsilons) <= 100 * RESOLUTION


def _is_optimal(archive: Archive[Item], claim: Claim, gap: float) -> bool:
    """A checked schedule attains the claim, and the bound leaves no room below it."""
    highest = claim.values + claim.credit
    best = best_at(archive, highest)
    if best is None or best.values[0] > highest[0] + gap * archive.size_for_gap(highest, gap)[0]:
        return False
    readings = claim.values, most_favourable(archive, claim.values, claim.credit)
    is_within = np.all(best.values >= readings[1])
    return any(
        archive.gap(0, reading[0], epsilons_at(reading)) <= gap
        for reading in (*readings, *([best.values] if is_within else []))
    )
