"""Kron's loss formula in the batch evaluator."""

import numpy as np

from gridfront._arrays import Floats, floats
from gridfront.data.records.case import Case
from gridfront.models.parts.kernel import LossArrays


def loss_arrays(case: Case) -> LossArrays:
    """Of the units, and lossless if others cause losses too. Making B symmetric leaves PᵀBP as it is."""
    count = len(case.balancing.members)
    if case.losses is None or case.has_losses_beyond_units:
        return LossArrays(np.zeros((0, 0)), np.zeros(count), 0.0)
    b_per_mw = np.array(case.losses.b_per_mw)
    return LossArrays(
        (b_per_mw + b_per_mw.T) / 2, floats(case.losses.b0 or [0.0] * count), case.losses.b00_mw
    )


def supplier_loss_mw(case: Case, supply_mw: Floats) -> Floats:
    """Periods by one island by individuals."""
    assert case.losses is not None
    mw, b0 = supply_mw[:, case.loss_places], np.reshape(case.losses.b0 or 0.0, (-1, 1))
    return (mw * (np.array(case.losses.b_per_mw) @ mw + b0)).sum(axis=1, keepdims=True) + case.losses.b00_mw
