"""The batch evaluator of a case: a population in, objectives and violations out."""

from collections.abc import Sequence

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Schedule
from gridfront.data.records.setting import Objective
from gridfront.models.parts.kernel import Encoding
from gridfront.models.system.decoded import Decoded, alone
from gridfront.models.system.decoder import Decoder

# A tenth of the checker's tolerance, so that what passes here passes there.
ROUND_OFF = 1e-7


class BatchEvaluator:
    """`period_of` gives each gene's period. `latest` holds the schedules last evaluated."""

    latest: Decoded

    def __init__(self, case: Case, objectives: Sequence[Objective], encoding: Encoding = "slack") -> None:
        self._case, self._decoder, self._names = case, Decoder(case, encoding), tuple(objectives)
        genome, self.objective_count = self._decoder.genome, len(objectives)
        self.lower, self.upper, self.binary = genome.lower, genome.upper, genome.binary
        self.period_of = genome.period_of

    def evaluate(self, genomes: Floats) -> tuple[Floats, Floats]:
        """Objectives and violations, a row for each individual.

        Violations are zero or positive, in MW, MVAr, MVA or degrees. Voltages are scaled by the MVA base.
        """
        decoded = self.latest = self._decode(genomes)
        totals = [self._decoder.total(name, decoded) for name in self._names]
        return np.column_stack(totals), violation_rows(decoded.excesses)

    def written_back(self) -> Floats:
        """The genomes last evaluated, with their genes set to what they decoded to."""
        return self._decoder.written_back(self.latest)

    def schedules(self, genomes: Floats) -> list[Schedule]:
        decoded = self._decode(genomes)
        return [decoded.schedule(self._case, k) for k in range(len(genomes))]

    def encode(self, schedule: Schedule) -> Floats:
        return self._decoder.encode(alone(schedule))[0]

    def prioritised(self, genomes: Floats) -> Floats:
        """With the statuses put right by the priority list, and surplus units shed."""
        return self._decoder.written_back(self._decoder.decode(genomes, sheds=True))

    def _decode(self, genomes: Floats) -> Decoded:
        return self._decoder.decode(genomes)


def violation_rows(excesses: list[Floats]) -> Floats:
    joined = np.concatenate([excess.transpose(2, 0, 1) for excess in excesses], axis=2)
    return np.where(joined <= ROUND_OFF, 0.0, joined).reshape(len(joined), joined.shape[1] * joined.shape[2])
