"""The evaluator that suits a case."""

from collections.abc import Sequence

from gridfront.data.records.case import Case
from gridfront.data.records.setting import Objective
from gridfront.models.parts.kernel import Encoding
from gridfront.models.parts.lookup import recourse_part
from gridfront.models.system.kernel import BatchEvaluator


def batch_evaluator(
    case: Case, objectives: Sequence[Objective], encoding: Encoding = "slack"
) -> BatchEvaluator:
    evaluator: BatchEvaluator = recourse_part(case, "kernel", BatchEvaluator)(case, objectives, encoding)
    return evaluator
