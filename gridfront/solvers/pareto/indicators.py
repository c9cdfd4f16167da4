"""How well a front covers a reference front."""

import moocore
import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.pareto.spread import normalised

# At 1.0 the extremes would add no volume.
_REFERENCE_POINT = 1.1


def hypervolume_ratio(values: Floats, reference: Floats) -> float:
    """Both fronts are scaled by the extremes of the reference."""
    if not len(values):
        return 0.0
    corner = np.full(reference.shape[1], _REFERENCE_POINT)
    volume, whole = (
        moocore.hypervolume(normalised(front, reference), ref=corner) for front in (values, reference)
    )
    return float(volume / whole)
