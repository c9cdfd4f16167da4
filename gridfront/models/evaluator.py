"""The evaluator that suits a case."""

from collections.abc import Sequence

from gridfront.data.records.case import Case
from gridfront.data.records.setting import Objective
from gridfront.models.parts.kernel import Encoding
from gridfront.models.system.kernel import BatchEvaluator
from gridfront.models.uncertainty.evidence.kernel import EvidenceEvaluator
from gridfront.models.uncertainty.participation.kernel import ParticipationEvaluator
from gridfront.models.uncertainty.scenarios.kernel import ScenarioEvaluator
from gridfront.models.uncertainty.two_stage.kernel import TwoStageEvaluator


def batch_evaluator(
    case: Case, objectives: Sequence[Objective], encoding: Encoding = "slack"
) -> BatchEvaluator:
    if case.has_evidence:
        return EvidenceEvaluator(case, objectives, encoding)
    if case.is_two_stage:
        return TwoStageEvaluator(case, objectives, encoding)
    if case.has_factors:
        return ParticipationEvaluator(case, objectives, encoding)
    return (ScenarioEvaluator if case.has_scenarios else BatchEvaluator)(case, objectives, encoding)
