"""Sums over the elements of each bus or island, as sparse matrices."""

import numpy as np
from scipy import sparse

from gridfront._arrays import Ints


def incidence(places: Ints, count: int) -> sparse.csr_array:
    """A row for each element, with a 1 in the column of its place."""
    return sparse.csr_array(
        (np.ones(len(places)), (np.arange(len(places)), places)), shape=(len(places), count)
    )
