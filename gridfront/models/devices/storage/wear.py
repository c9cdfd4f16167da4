"""Wear that grows with the depth of a cycle, for the model and the kernel.

A follower trails the energy with a play of some depth, and moves only where it is dragged. Half of its way
is then the sum, over the cycles of a rainflow count, of what each exceeds that depth by.
"""

import numpy as np

from gridfront._arrays import Floats


def follower_mwh(energy_mwh: Floats, depth_mwh: Floats) -> Floats:
    """The shortest path within half the depth of the energy. The first axis is time."""
    low_mwh, high_mwh = energy_mwh - depth_mwh / 2, energy_mwh + depth_mwh / 2
    for t in range(1, len(energy_mwh)):
        low_mwh[t], high_mwh[t] = np.clip([low_mwh[t - 1], high_mwh[t - 1]], low_mwh[t], high_mwh[t])
    path_mwh = low_mwh.copy()
    for t in range(len(energy_mwh) - 2, -1, -1):
        path_mwh[t] = np.clip(path_mwh[t + 1], low_mwh[t], high_mwh[t])
    return path_mwh
