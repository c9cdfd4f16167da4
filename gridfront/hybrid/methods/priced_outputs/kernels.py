"""Least sums, which NumPy has no quick way to."""

import numpy as np

from gridfront._arrays import Floats
from gridfront._jit import kernel


@kernel
def least_sums(first: Floats, second: Floats) -> Floats:
    """The convolution in which sums stand for products, and the least for the sum."""
    sums = np.full(len(first) + len(second) - 1, np.inf)
    for k in range(len(second)):
        value, shifted = second[k], sums[k : k + len(first)]
        if value < np.inf:
            for j in range(len(first)):
                shifted[j] = first[j] + value if first[j] + value < shifted[j] else shifted[j]
    return sums
