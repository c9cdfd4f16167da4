"""Kron's loss formula in the batch evaluator."""

import numpy as np

from gridfront._arrays import floats
from gridfront.data.records.case import Case
from gridfront.models.parts.kernel import LossArrays


def loss_arrays(case: Case) -> LossArrays:
    """Making B symmetric leaves PᵀBP as it is."""
    count = len(case.balancing.members)
    if case.losses is None:
        return LossArrays(np.zeros((0, 0)), np.zeros(count), 0.0)
    b_per_mw = np.array(case.losses.b_per_mw)
    return LossArrays(
        (b_per_mw + b_per_mw.T) / 2, floats(case.losses.b0 or [0.0] * count), case.losses.b00_mw
    )
