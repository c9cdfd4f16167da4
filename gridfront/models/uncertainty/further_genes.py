"""An evaluator whose genomes end with genes of a model of uncertainty."""

import numpy as np

from gridfront._arrays import Floats
from gridfront.models.system.kernel import BatchEvaluator


class FurtherGenes:
    """So many for each period, from 0 to 1. They come after all of the decoder's own."""

    def __init__(self, evaluator: BatchEvaluator, periods: int, count: int) -> None:
        self._own, self._shape = len(evaluator.lower), (periods, count)
        evaluator.lower = np.append(evaluator.lower, np.zeros(periods * count))
        evaluator.upper = np.append(evaluator.upper, np.ones(periods * count))
        evaluator.binary = np.append(evaluator.binary, np.zeros(periods * count, dtype=bool))
        evaluator.period_of = np.append(evaluator.period_of, np.repeat(np.arange(periods), count))

    def split(self, genomes: Floats) -> tuple[Floats, Floats]:
        """The decoder's genomes, and the further genes as periods by genes by individuals."""
        own, further = np.split(np.asarray(genomes, dtype=float), [self._own], axis=1)
        return own, further.T.reshape(*self._shape, len(own)).clip(0, 1)

    def join(self, own: Floats, further: Floats) -> Floats:
        return np.hstack([own, further.reshape(np.prod(self._shape), len(own)).T.clip(0, 1)])
