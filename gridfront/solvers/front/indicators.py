"""How well a front covers a reference front. Both are scaled by the extremes of the reference."""

from dataclasses import dataclass

import moocore
import numpy as np
from scipy.spatial import KDTree

from gridfront._arrays import Floats

# At 1.0 the extremes would add no volume.
_REFERENCE_POINT = 1.1
# A part of the reference is missed if no point comes this near to it, along the scaled front.
_REACH = 0.1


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
    ours, theirs = _scaled(best, reference), _scaled(reference, reference)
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
    corner = np.full(reference.shape[1], _REFERENCE_POINT)
    volume, whole = (
        moocore.hypervolume(_scaled(front, reference), ref=corner) for front in (values, reference)
    )
    return float(volume / whole)


def non_dominated(values: Floats) -> Floats:
    """Each once, by the first objective."""
    values = np.unique(values, axis=0)
    return values[:1] if len(values) < 2 or values.shape[1] == 1 else values[moocore.is_nondominated(values)]


def missed_stretches(values: Floats, reference: Floats) -> list[Floats]:
    """Runs of reference points that are far from the place of every point. The reference is in order."""
    if not len(reference) or not len(values):
        return [reference] if len(reference) else []
    theirs = _scaled(reference, reference)
    places = theirs[KDTree(theirs).query(_scaled(non_dominated(values), reference))[1]]
    missed = np.flatnonzero(KDTree(places).query(theirs)[0] > _REACH)
    # With three objectives or more, points have no order along the front.
    cuts = np.flatnonzero((np.diff(missed) > 1) & (reference.shape[1] == 2)) + 1
    return [reference[run] for run in np.split(missed, cuts) if len(run)]


def _scaled(values: Floats, reference: Floats) -> Floats:
    """An objective that does not vary over the reference is scaled by its size. A lone one gains a zero."""
    least, span = reference.min(axis=0), np.ptp(reference, axis=0)
    scaled = (values - least) / np.where(span > 0, span, np.where(least == 0, 1.0, np.abs(least)))
    return np.pad(scaled, ((0, 0), (0, int(reference.shape[1] == 1))))
