"""Series, carriers, converters, DC lines, shed load and the stores' further keys."""

import copy

import numpy as np
import pyomo.environ as pyo
import pytest

import gridfront
from benchmarks.sweep.trial import draw
from gridfront.data.schema import series_in
from gridfront.models.evaluator import batch_evaluator
from gridfront.models.model import CaseModel
from gridfront.models.parts.formulation import Formulation
from gridfront.models.verify import Verifier
from gridfront.solvers.backends.long_lp import SETTINGS as LP_WINDOWS
from gridfront.solvers.methods.long_lp.settings import SETTINGS as LONG_LP
from tests.builders import grid_case, line, unit
from tests.sites import ScipSite, random_site, with_noise


def least_cost(case, **options):
    result = gridfront.solve(case, objectives=["cost"], method="exact", gap=1e-7, **options)
    assert result.status == ("optimal" if result.points else "infeasible")
    return result.points[0].values["cost"] if result.points else None


@pytest.mark.parametrize("in_arrays", [False, True])
@pytest.mark.parametrize("grid", [None, "dc"])
def test_the_least_cost_is_that_of_scip(grid, in_arrays, tune):
    tune(LONG_LP, least_size=1 if in_arrays else 10**9)
    tune(LP_WINDOWS, columns=20, least_periods=1)
    solved = 0
    for seed in range(SEEDS := 10):
        keys, most = random_site(seed, grid=grid), 500.0 if seed % 3 == 0 else None
        expected = ScipSite(keys).least_cost(most)
        found = least_cost(gridfront.make_case(**keys), limit={"emission": most} if most else None)
        assert found == (expected and pytest.approx(expected, rel=2e-6)), seed
        solved += expected is not None
    assert solved > SEEDS / 2


def feasible_individuals(case, seed, count=4):
    """On the way, the kernel and the model must agree with the check. Returns their costs."""
    names, costs = case.available_objectives, []
    model, evaluator, verifier = (
        CaseModel(case, Formulation(names)),
        batch_evaluator(case, names),
        Verifier(case),
    )
    genomes = np.random.default_rng(seed).uniform(
        evaluator.lower, evaluator.upper, (count, len(evaluator.lower))
    )
    for values, violations, schedule in zip(
        *evaluator.evaluate(genomes), evaluator.schedules(genomes), strict=True
    ):
        report = verifier.check(schedule)
        assert report.feasible == (not violations.any()), seed
        if report.feasible:
            model.write(schedule, verifier.outcomes(schedule))
            found = [*values, *map(pyo.value, model.objectives)]
            assert found == pytest.approx(2 * [*report.values.values()], rel=1e-7, abs=1e-5), seed
            costs.append(report.values["cost"])
    return costs


@pytest.mark.parametrize("grid", [None, "dc", "ac"])
def test_model_kernel_and_check_agree_on_sites(grid):
    sites = [random_site(seed, 3, grid) for seed in range(12)]
    for keys in sites if grid == "ac" else ():
        # Random voltages would break nearly any rating.
        keys["network"]["branches"] = [own | {"rating_mva": 500} for own in keys["network"]["branches"]]
    cases = (gridfront.make_case(**keys) for keys in sites)
    assert sum(len(feasible_individuals(case, seed, 16)) for seed, case in enumerate(cases)) >= 3


@pytest.mark.filterwarnings("ignore::gridfront.InputWarning")
def test_any_series_of_any_device_keeps_the_three_and_the_bound_in_agreement():
    compared = []
    for trial, _ in map(draw, range(SEEDS := 70)):
        keys, features = copy.deepcopy(trial.case), trial.features
        if features.periods == 1 or features.uncertainty or features.network == "ac":
            continue
        paths = [path for path, _ in series_in(gridfront.Case, keys)]
        try:
            case = gridfront.make_case(**with_noise(keys, paths, features.periods, trial.seed))
        except gridfront.InputError:
            continue
        if costs := feasible_individuals(case, trial.seed):
            result = gridfront.solve(case, objectives=["cost"], method="exact", gap=0.01, time_limit=2)
            assert result.points[0].lower_bound <= min(costs) + 1e-6, trial.seed
            assert not [note for note in result.notes if "discarded" in note], trial.seed
            compared.append(trial.seed)
    assert len(compared) > SEEDS / 10


@pytest.mark.parametrize("kind", ["dc", "ac"])
def test_a_dc_line_goes_round_a_full_branch(kind):
    """The branch carries 40 of the 100 MW, and the line delivers 0.9 x 50 - 1 = 44."""
    link = {"name": "link", "from_bus": 1, "to_bus": 2, "max_mw": 50, "loss_share": 0.1, "loss_mw": 1}
    units = [unit("cheap", 0, 200, 10, bus=1), unit("dear", 0, 200, 50, bus=2)]
    buses, branches = [{"id": 1}, {"id": 2, "load_mw": 100}], [line(1, 2, 0.001, rating_mva=40)]
    result = gridfront.solve(grid_case(kind, buses, branches, units, dc_lines=[link]))
    assert result.points[0].values["cost"] == pytest.approx(10 * 90 + 50 * 16, rel=1e-5)
    assert result.prices()[["bus1", "bus2"]].iloc[0].tolist() == pytest.approx([10, 50], rel=1e-3)


@pytest.mark.parametrize(
    ("column", "value", "constraint"),
    [("B", 5.0, "B"), ("pump", 99.0, "pump"), ("battery", 99.0, "battery"), ("gas main", 49.9, "gas")],
)
def test_the_check_names_what_is_broken(column, value, constraint):
    keys = random_site(1)
    keys["units"][1]["available"] = 0
    result = gridfront.solve(case := gridfront.make_case(**keys), objectives=["cost"])
    assert gridfront.check(case, result.schedule()).feasible
    report = gridfront.check(case, result.schedule().assign(**{column: value}))
    assert constraint in {violation.element for violation in report.violations}


def test_a_shortage_is_named_with_its_time_and_bus():
    keys = random_site(1)
    keys["loads"][1]["load_mw"] = [10, 10, 500, 10, 10]
    result = gridfront.solve(gridfront.make_case(**keys))
    assert result.status == "infeasible"
    assert "2030-01-01 12:00" in result.notes[0]
    assert "warm" in result.notes[0]
