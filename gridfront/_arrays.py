"""Array types shared by every layer."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Complexes = NDArray[np.complex128]


def floats(values: Iterable[float | None], missing: float = np.nan) -> Floats:
    return np.array([missing if value is None else value for value in values], dtype=float)


def in_any_row(mask: Mask) -> Mask:
    """For each column."""
    return np.asarray(mask.any(axis=0))
