"""The model, the kernel and the checker agree on drawn cases that have what a real plant has."""

import numpy as np
import pyomo.environ as pyo
import pytest

from benchmarks.sweep.trial import draw
from gridfront.models.case import Case
from gridfront.models.evaluator import batch_evaluator
from gridfront.models.model import CaseModel
from gridfront.models.parts.formulation import Formulation
from gridfront.models.verify import Verifier


def drawn(seed):
    settled = {"uncertainty": None, "equipment": [(), ("heat",), ("fuels",)][seed % 3]}
    return Case.model_validate(draw(seed, as_plant=True, **settled)[0].case)


def largest_miss(model):
    rows = [(row.lb, pyo.value(row.body), row.ub) for row in model.component_data_objects(pyo.Constraint)]
    rows += [
        (own.lb, own.value, own.ub) for own in model.component_data_objects(pyo.Var) if own.value is not None
    ]
    low, value, high = np.array(rows, dtype=float).T
    return np.nanmax(np.fmax(low - value, value - high))


@pytest.mark.parametrize("first", range(0, 120, 20))
def test_the_three_statements_agree(first):
    feasible = 0
    for seed in range(first, first + 20):
        case, rng = drawn(seed), np.random.default_rng(seed)
        names = case.known_objectives
        evaluator, verifier = batch_evaluator(case, names, "spread"), Verifier(case, names)
        genomes = rng.uniform(evaluator.lower, evaluator.upper, (40, len(evaluator.lower)))
        values, violations = evaluator.evaluate(genomes)
        model, schedules = (
            CaseModel(case, Formulation(names, for_users=seed % 2 == 0)),
            evaluator.schedules(genomes),
        )
        for k in np.argsort(violations.sum(axis=1))[[0, 1, 2, 20]]:
            if not np.isfinite(values[k]).all() or 0 < violations[k].max() < 1e-4:
                continue
            report = verifier.check(schedules[k])
            assert report.feasible == (violations[k].max() == 0), (seed, report.violations)
            if report.feasible:
                feasible += 1
                model.write(schedules[k])
                stated = [report.values[name] for name in names]
                assert values[k] == pytest.approx(stated, rel=1e-6, abs=1e-5), seed
                assert list(map(pyo.value, model.objectives)) == pytest.approx(stated, rel=1e-6, abs=1e-5), (
                    seed
                )
                assert largest_miss(model.pyomo) < 1e-5, seed
    assert feasible >= 10
