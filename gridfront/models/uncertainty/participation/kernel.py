"""The batch evaluator of a case whose units share the errors. Each unit has a gene for its factor."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import FACTORS, Schedule
from gridfront.data.records.setting import Objective
from gridfront.models.parts.kernel import Encoding
from gridfront.models.system.decoded import Decoded, alone
from gridfront.models.uncertainty.further_genes import FurtherGenes
from gridfront.models.uncertainty.participation import inputs
from gridfront.models.uncertainty.participation.recourse import SharedRecourse
from gridfront.models.uncertainty.scenarios.kernel import ScenarioEvaluator


class ParticipationEvaluator(ScenarioEvaluator):
    def __init__(self, case: Case, objectives: Sequence[Objective], encoding: Encoding = "slack") -> None:
        super().__init__(case, objectives, encoding)
        self._recourse, islands = SharedRecourse(case, self._decoder), inputs.unit_islands(case)
        self._further = FurtherGenes(self, case.periods, len(islands))
        self._may_share, self._same_island = (
            inputs.may_participate(case)[:, None],
            1.0 * (islands[:, None] == islands),
        )
        self._must_share = inputs.has_errors(case)[islands, None]

    def written_back(self) -> Floats:
        return self._further.join(self._decoder.written_back(self.latest), self.latest.quantities[FACTORS])

    def encode(self, schedule: Schedule) -> Floats:
        quantities = alone(schedule)
        return self._further.join(self._decoder.encode(quantities), quantities[FACTORS])[0]

    def prioritised(self, genomes: Floats) -> Floats:
        own, further = self._further.split(genomes)
        return self._further.join(super().prioritised(own), further)

    def _decode(self, genomes: Floats) -> Decoded:
        """The genes of the units that are on are scaled to a sum of one."""
        own, wished = self._further.split(genomes)
        decoded = self._decoder.decode(own)
        is_able = self._may_share & decoded.quantities.get("on", self._decoder.balancing.available(len(own)))
        wished = np.where(self._same_island @ (wished * is_able) > 0, wished, 1.0) * is_able
        sums = self._same_island @ wished
        decoded.excesses.append(1.0 * (self._must_share & (sums == 0)))
        return replace(
            decoded, quantities={**decoded.quantities, FACTORS: wished / np.where(sums > 0, sums, 1.0)}
        )
