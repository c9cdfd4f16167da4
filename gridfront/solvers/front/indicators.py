"""How well a front covers a reference front. Both are scaled by the extremes of the reference."""

from dataclasses import dataclass

import moocore
import numpy as np
from scipy.spatial import KDTree

from gridfront._arrays import Floats, Ints
from gridfront.solvers.front.corners import upper_corners
from gridfront.solvers.front.volume import scaled_by, scaled_hypervolume

# A part of the reference is missed if no point comes this near to it, along the scaled front.
_REACH = 0.1
_SPACINGS_OF_A_HOLE = 1.75
_WIDEST_PATCH = 0.5


@dataclass(frozen=True)
class Indicators:
    """None where there is nothing to measure. `spacing` is Schott's."""

    hypervolume_ratio: float | None = None
    igd_plus: float | None = None
    additive_epsilon: float | None = None
    spacing: float | None = None
    mean_distance: float | None = None
    non_dominated: int = 0


def indicators(values: Floats, reference: Floats) -> Indicators:
    if not len(values) or not len(reference):
        volume = 0.0 if len(reference) and reference.shape[1] > 1 else None
        return Indicators(volume, non_dominated=len(non_dominated(values)))
    best = non_dominated(values)
    ours, theirs = scaled_by(best, reference), scaled_by(reference, reference)
    steps = KDTree(ours).query(ours, k=[2], p=1)[0]
    return Indicators(
        hypervolume_ratio(best, reference) if reference.shape[1] > 1 else None,
        float(moocore.igd_plus(ours, ref=theirs)),
        float(moocore.epsilon_additive(ours, ref=theirs)),
        float(steps.std(ddof=1)) if len(ours) > 1 else None,
        float(KDTree(theirs).query(ours)[0].mean()),
        len(best),
    )


def hypervolume_ratio(values: Floats, reference: Floats) -> float:
    if not len(values):
        return 0.0
    return scaled_hypervolume(values, reference) / scaled_hypervolume(reference, reference)


def proven_intervals(values: Floats, reference: Floats, floor: Floats) -> dict[str, tuple[float, float]]:
    """Of the indicators against the true front, which lies between the reference and the floor.

    For IGD+, each point of the reference stands for a point of the true front that is at least as good.
    """
    best = non_dominated(values)
    ours, theirs, lowest = (scaled_by(front, reference) for front in (best, reference, floor))
    misses = _shortest(np.maximum(ours[None] - lowest[:, None], 0))
    # The floor holds to the solvers' tolerance, so each reference point also stands for itself.
    below = [np.all(lowest <= point, axis=1) for point in theirs]
    own_misses = _shortest(np.maximum(ours[None] - theirs[:, None], 0))
    worst_misses = [
        misses[is_below].max(initial=own) for is_below, own in zip(below, own_misses, strict=True)
    ]
    depths = [
        np.linalg.norm(point - lowest[is_below], axis=1).max(initial=0.0)
        for point, is_below in zip(theirs, below, strict=True)
    ]
    above_band = _shortest(np.maximum(ours[:, None] - upper_corners(theirs), 0))
    below_band = np.array([_shortest(np.maximum(lowest - point, 0)) for point in ours])
    farthest = (np.linalg.norm(ours[:, None] - theirs, axis=2) + depths).min(axis=1)
    volume = scaled_hypervolume(best, reference)
    both = np.vstack([reference, floor])
    ratios = volume / scaled_hypervolume(both, reference), hypervolume_ratio(best, reference)
    return ({"hypervolume_ratio": ratios} if reference.shape[1] > 1 else {}) | {
        "igd_plus": (float(own_misses.mean()), float(np.mean(worst_misses))),
        "additive_epsilon": (
            float(moocore.epsilon_additive(ours, ref=theirs)),
            float(moocore.epsilon_additive(ours, ref=scaled_by(both, reference))),
        ),
        "mean_distance": (float(np.maximum(above_band, below_band).mean()), float(farthest.mean())),
    }


def _shortest(offsets: Floats) -> Floats:
    """Of each set of vectors."""
    return np.asarray(np.linalg.norm(offsets, axis=-1).min(axis=-1))


def non_dominated(values: Floats) -> Floats:
    """Each once, by the first objective."""
    values = np.unique(values, axis=0)
    return values[:1] if len(values) < 2 or values.shape[1] == 1 else values[moocore.is_nondominated(values)]


def missed_stretches(values: Floats, reference: Floats) -> list[Floats]:
    """Groups of reference points that are far from the place of every point. The reference is in order."""
    if not len(reference) or not len(values):
        return [reference] if len(reference) else []
    theirs = scaled_by(reference, reference)
    places = theirs[KDTree(theirs).query(scaled_by(non_dominated(values), reference))[1]]
    if reference.shape[1] > 2:
        distances = KDTree(np.vstack([places, scaled_by(values, reference)])).query(theirs)[0]
        return [reference[patch] for patch in _patches(theirs, distances)]
    missed = np.flatnonzero(KDTree(places).query(theirs)[0] > _REACH)
    return [reference[run] for run in np.split(missed, np.flatnonzero(np.diff(missed) > 1) + 1) if len(run)]


def _patches(scaled: Floats, distances: Floats) -> list[Ints]:
    """On a surface, the widest holes first: the farthest point, and the missed ones around it.

    Points on a surface lie far apart, so a hole must also be wider than the reference's own there.
    """
    spacings = KDTree(scaled).query(scaled, k=[2])[0].ravel()
    is_missed = distances > np.maximum(
        _REACH, _SPACINGS_OF_A_HOLE * np.maximum(spacings, np.median(spacings))
    )
    patches = []
    while is_missed.any():
        centre = int(np.where(is_missed, distances, 0.0).argmax())
        is_near = np.linalg.norm(scaled - scaled[centre], axis=1) < min(distances[centre], _WIDEST_PATCH)
        patches.append(np.flatnonzero(is_missed & is_near))
        is_missed &= ~is_near
    return patches
