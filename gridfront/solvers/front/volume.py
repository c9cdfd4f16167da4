"""The hypervolume, in objectives that a reference front scales."""

import numpy as np

from gridfront._arrays import Floats

# At 1.0 the extremes would add no volume.
_REFERENCE_POINT = 1.1


def scaled_hypervolume(values: Floats, reference: Floats) -> float:
    import moocore  # Slow to import.

    scaled = scaled_by(values, reference)
    return float(moocore.hypervolume(scaled, ref=np.full(scaled.shape[1], _REFERENCE_POINT)))


def scaled_by(values: Floats, reference: Floats) -> Floats:
    """An objective that does not vary over the reference is scaled by its size. A lone one gains a zero."""
    least = reference.min(axis=0)
    span = np.ptp(reference, axis=0)
    scaled = (values - least) / np.where(span > 0, span, np.where(least == 0, 1.0, np.abs(least)))
    return np.pad(scaled, ((0, 0), (0, int(reference.shape[1] == 1))))
