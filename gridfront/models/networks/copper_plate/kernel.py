"""Kron's loss formula in the batch evaluator."""

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.case import Case
from gridfront.models.parts.kernel import LossArrays


def loss_arrays(case: Case) -> LossArrays:
    """Of the units, and lossless if others cause losses too. Making B symmetric leaves PᵀBP as it is."""
    count = len(case.balancing.members)
    if case.losses is None or case.has_losses_beyond_units:
        return LossArrays(np.zeros((0, 0)), np.zeros(count), 0.0)
    losses = case.losses
    return LossArrays((losses.b_per_mw + losses.b_per_mw.T) / 2, losses.b0, losses.b00_mw)


def supplier_loss_mw(case: Case, supply_mw: Floats) -> Floats:
    """Periods by one island by individuals."""
    assert case.losses is not None
    mw, b0 = supply_mw[:, case.loss_places], case.losses.b0[:, None]
    return (mw * (case.losses.b_per_mw @ mw + b0)).sum(axis=1, keepdims=True) + case.losses.b00_mw
