"""The prices under which the periods of a dispatch come apart from each other and from the rest."""

from dataclasses import dataclass

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.one_period.horizon import Horizon


@dataclass(frozen=True, eq=False)
class Prices:
    """`weights` are the totals'. The periods pay `levels` for each unit supplied, and the rest earns it.

    `steps` is positive where the rise into a period is held back, and negative where the fall is. Both are
    periods by supplies.
    """

    weights: Floats
    levels: Floats
    steps: Floats

    def towards(self, other: "Prices", share: float) -> "Prices":
        return Prices(
            self.weights + share * (other.weights - self.weights),
            self.levels + share * (other.levels - self.levels),
            self.steps + share * (other.steps - self.steps),
        )

    @property
    def on_supplies(self) -> Floats:
        """With the ramps priced too."""
        return self.levels - np.diff(self.steps, axis=0, append=0.0)

    def ramp_offset(self, horizon: Horizon) -> float:
        """What the limits on the steps take off the priced value."""
        limits = np.where(self.steps > 0, horizon.rise, np.where(self.steps < 0, -horizon.fall, 0.0))
        return -float(np.sum(self.steps * limits))

    def of(self, paths: Floats, totals: Floats) -> Floats:
        """The value of each period of paths that keep their ramps."""
        return totals @ self.weights + (paths * self.levels).sum(axis=-1)
