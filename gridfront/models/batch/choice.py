"""The evaluator that suits a case."""

from collections.abc import Sequence

from gridfront.data.case import Case, Objective
from gridfront.models.batch.evaluator import BatchEvaluator
from gridfront.models.batch.evidence_evaluator import EvidenceEvaluator
from gridfront.models.batch.scenario_evaluator import ScenarioEvaluator


def batch_evaluator(case: Case, objectives: Sequence[Objective]) -> BatchEvaluator:
    if case.has_evidence:
        return EvidenceEvaluator(case, objectives)
    return (ScenarioEvaluator if case.has_scenarios else BatchEvaluator)(case, objectives)
