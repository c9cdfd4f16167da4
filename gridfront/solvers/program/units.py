"""The unit of a problem's variables. A tolerance that suits MW is real power in a system of 0.1 kW."""

import numpy as np

from gridfront._arrays import Floats, Mask

# Variables get a smaller unit if they are below the first, but none below the second.
SMALL, _SMALLEST_UNIT = 2.0**-7, 2.0**-20


def unit_of(lower: Floats, upper: Floats, integer: Mask) -> float:
    """Of the continuous variables: 1, unless many of them are far smaller. It is a power of two.

    A share from 0 to 1, such as that of a chord, says nothing of the system's size.
    """
    is_share = (lower == 0) & (upper == 1)
    sizes = np.maximum(-lower, upper)[~integer & ~is_share & (lower < upper)]
    if 4 * np.count_nonzero(sizes < SMALL) <= len(sizes):
        return 1.0
    return max(float(2.0 ** np.round(np.log2(np.sort(sizes)[len(sizes) // 4]))), _SMALLEST_UNIT)
