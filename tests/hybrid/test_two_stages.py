"""Cases in which each scenario has its own dispatch."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import gridfront
from benchmarks.sweep.stages import draw_stages, drawn_case, stage_trial
from gridfront.hybrid.methods.whole_model import WholeModel
from gridfront.hybrid.statements.choice import SETTINGS as STATEMENTS
from gridfront.models.evaluator import batch_evaluator
from gridfront.models.model import CaseModel
from gridfront.models.parts.formulation import Formulation
from gridfront.models.verify import Verifier
from tests.builders import store, unit
from tests.models.test_model_kernel_check import pyomo_violation

EXAMPLE = Path(__file__).parents[1] / "fixtures" / "two-stage" / "case.toml"


def calm_or_windy(calm=0.2, shed=100, more=None, **uncertainty):
    """For one hour of 100 MW. The base unit gives 50 MW at 10 $/MWh, and the peaker up to 50 at 20.

    The peaker costs 500 to run, and the wind is 0 or 70 MW. With it the scenarios cost 2,000 and 800, and
    without it 5,500 and 300.
    """
    units = [unit("base", 0, 50, 10, must_run=True), unit("peaker", 0, 50, 20, cost_const_per_h=500)]
    scenarios = [
        {"name": name, "weight": weight, "plants": [{"name": "wind", "output_mw": mw}]}
        for name, weight, mw in (("calm", calm, 0), ("windy", 1 - calm, 70))
    ]
    keys = {
        "name": "test",
        "demand": {"load_mw": [100], "shed_cost_per_mwh": shed},
        "units": units,
        "plants": [{"name": "wind", "forecast_mw": 60, "curtailable": True}],
        "uncertainty": {"recourse": "all", "scenarios": scenarios, "tail": 0.25} | uncertainty,
    }
    return gridfront.make_case(**keys | (more or {}))


def test_the_values_of_information_by_hand(tmp_path):
    """The mean wind of 56 MW needs no peaker. Foresight runs it only when it is calm."""
    result = gridfront.solve(calm_or_windy(), gap=1e-7)
    assert (result.status, result.points[0].values["cost"]) == ("optimal", pytest.approx(1040))
    expected = {
        "wait_and_see": 640,
        "wait_and_see_bound": 640,
        "evpi": 400,
        "mean_outcome_cost": 1340,
        "vss": 300,
    }
    assert result.to_dict()["information"] == pytest.approx(expected)
    assert result.prices()["system"].tolist() == pytest.approx([0.2 * 100 + 0.8 * 10])
    assert result.energy().supplied_mwh["electricity", "peaker"] == pytest.approx(0.2 * 50)
    result.save(tmp_path)
    stored = gridfront.load_result(tmp_path)
    assert (stored.to_dict(), stored.schedule().to_dict()) == (result.to_dict(), result.schedule().to_dict())
    assert gridfront.check(stored.case, tmp_path / "compromise.csv").values["cost"] == pytest.approx(1040)


def test_a_plan_for_the_mean_may_fail():
    result = gridfront.solve(calm_or_windy(shed=None))
    assert (result.information.evpi, result.information.vss) == (pytest.approx(400), None)
    assert gridfront.solve(calm_or_windy(), information=False).information is None


@pytest.mark.parametrize("least_size", [0, 10**9])
def test_the_front_of_cost_and_cvar(least_size, tune):
    """The worst quarter has the calm twentieth, and windy hours for the rest."""
    tune(STATEMENTS, least_scenario_size=least_size)
    result = gridfront.solve(calm_or_windy(calm=0.05), objectives=["cost", "cvar"], method="exact", points=4)
    assert result.values == pytest.approx(np.array([[560, 1340], [860, 1040]]))
    assert result.front().gap.tolist() == pytest.approx([0, 0], abs=1e-4)


def test_scenarios_outside_the_tail_are_not_wasteful():
    result = gridfront.solve(calm_or_windy(calm=0.3), objectives=["cvar"])
    values = gridfront.check(result.case, result.schedule()).values
    assert (values["cvar"], values["cost"]) == pytest.approx((2000, 0.3 * 2000 + 0.7 * 800))


def test_the_forecast_is_no_scenario():
    """Its 200 MW could not be taken."""
    plants = [{"name": "wind", "forecast_mw": 200}]
    assert gridfront.solve(calm_or_windy(more={"plants": plants})).status == "optimal"


def test_a_scenario_that_cannot_be_served_is_named():
    result = gridfront.solve(calm_or_windy(more={"demand": {"load_mw": [120]}}))
    assert result.status == "infeasible"
    assert result.notes[0].startswith(
        "In scenario calm: Demand cannot be met in hour 1: supply falls short by 20 MW"
    )


@pytest.mark.parametrize("least_size", [0, 10**9])
def test_scenarios_that_need_different_statuses_are_infeasible(least_size, tune):
    tune(STATEMENTS, least_scenario_size=least_size)
    units = [unit("base", 0, 50, 10, must_run=True), unit("peaker", 40, 50, 20)]
    case = calm_or_windy(shed=None, more={"units": units, "plants": [{"name": "wind", "forecast_mw": 60}]})
    result = gridfront.solve(case)
    assert (result.status, "no first stage" in result.notes[0]) == ("infeasible", True)


def test_decomposition_serves_a_scenario_however_unlikely(tune):
    """No penalty on its shortage would pay for the peaker, so only a feasibility cut can start it."""
    tune(STATEMENTS, least_scenario_size=0)
    tune(WholeModel.settings, most_size=0)
    result = gridfront.solve(calm_or_windy(calm=1e-6, shed=None))
    assert (result.status, result.points[0].lower_bound) == ("optimal", pytest.approx(800, rel=1e-4))


@pytest.mark.parametrize(
    ("changes", "constraint", "element", "scenario"),
    [
        ({"peaker.on": [1, 0]}, "first_stage", "peaker", 2),
        ({"wind": [10, 70], "peaker": [40, 0]}, "forecast", "wind", 1),
        ({"base": [50, 31]}, "balance", "system", 2),
        ({"S": [0, 5], "base": [50, 25]}, "first_stage", "S", 2),
    ],
)
def test_the_checker_tests_each_scenario_and_the_first_stage(changes, constraint, element, scenario):
    case = calm_or_windy(more={"storage": {"stores": [store(cyclic=False)]}}, first_stage=["S"])
    given = {"base": [50, 30], "peaker": [50, 0], "peaker.on": 1, "wind": [0, 70], "S": 0}
    table = pd.DataFrame({"scenario": ["calm", "windy"], "hour": 1} | given)
    assert gridfront.check(case, table[::-1]).feasible
    found = gridfront.check(case, table.assign(**changes)).violations
    assert [(v.constraint, v.element, v.scenario) for v in found] == [(constraint, element, scenario)]


@pytest.mark.parametrize(
    ("names", "words"), [(["calm"], "no rows for windy"), (["calm", "stormy"], "no scenario 'stormy'")]
)
def test_a_table_must_have_the_scenarios_of_the_case(names, words):
    table = pd.DataFrame({"scenario": names, "hour": 1, "base": 50, "peaker": 50, "wind": 0})
    with pytest.raises(gridfront.InputError, match=words):
        gridfront.check(calm_or_windy(), table)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"first_stage": ["peeker"]}, "nothing in service is named 'peeker'"),
        ({"recourse": "slack"}, 'set recourse = "all"'),
        ({"levels": "decided"}, "needs a budget"),
        ({"model": "worst-case", "error": 0.1}, "needs scenarios with weights"),
    ],
)
def test_keys_that_do_not_fit_are_refused(keys, words):
    with pytest.raises(gridfront.InputError, match=words):
        calm_or_windy(**keys)


@pytest.mark.parametrize("shed", [100, None])
def test_stress_dispatches_again(shed):
    """A schedule for the forecast leaves the peaker off, so 50 MW go unserved whenever it is calm."""
    table = pd.DataFrame({"hour": [1], "base": 40, "peaker": 0, "peaker.on": 0, "wind": 60})
    report = gridfront.stress(calm_or_windy(shed=shed), table, samples=2000)
    assert report.short.low < 0.2 < report.short.high
    assert report.unserved_mwh.mean() == pytest.approx(50 * report.short.share)
    assert set(report.costs.round(6)) == {300, 5500 if shed else 500}
    assert report.broken.share == (0 if shed else report.short.share)


def test_stress_takes_the_first_stage_to_other_outcomes(command, tmp_path):
    gridfront.solve(calm_or_windy()).save(tmp_path / "result")
    changes = "--set", "uncertainty.model=sigma-points", "--set", "uncertainty.error=0.3"
    report = json.loads(
        command("stress", "result/result.json", "result", *changes, "--samples", 60, "--json").stdout
    )
    # The peaker is on, so the wind's mean of 60 MW costs 900, and no hour is short.
    assert report["cost"]["mean"] == pytest.approx(930, abs=70)
    assert (report["cost"]["deviation"] > 100, report["short"]["share"]) == (True, 0)


@pytest.mark.parametrize("recourse", ["all", "slack"])
def test_reduction_reports_the_scenarios_that_it_left_out(recourse):
    """Of winds of 10, 20, 60, 70 and 71 MW, 60 is nearest to all, and then 10 or 20 helps most."""
    days = [
        {"name": str(mw), "weight": weight, "plants": [{"name": "wind", "output_mw": mw}]}
        for mw, weight in {10: 0.1, 20: 0.2, 60: 0.3, 70: 0.2, 71: 0.2}.items()
    ]
    more = {"units": [unit("base", 0, 85, 10)], "plants": [{"name": "wind", "forecast_mw": 60}]}
    found = gridfront.solve(
        calm_or_windy(shed=None, more=more, recourse=recourse, scenarios=days, reduce_to=2)
    )
    own, lowest = found.out_of_sample, 850 if recourse == "all" else 900
    assert (own.kept, own.left_out, own.broken_share) == (("20", "60"), 3, pytest.approx(0.1))
    assert (found.points[0].values["cost"], own.kept_cost) == pytest.approx((520, 520))
    assert own.left_out_cost == pytest.approx((0.1 * lowest + 0.2 * 300 + 0.2 * 290) / 0.5)
    assert own.unserved_mwh == (pytest.approx(0.5) if recourse == "all" else None)


@pytest.mark.slow
def test_ten_wind_days_have_their_reference_values():
    """Those of one MILP over all scenarios, which was written apart from gridfront."""
    result = gridfront.solve(EXAMPLE, gap=1e-6)
    assert result.points[0].values["cost"] == pytest.approx(477_293.25, rel=1e-6)
    assert result.information.wait_and_see == pytest.approx(472_816.80, rel=1e-6)


def test_decomposition_is_the_same_on_workers_and_brackets_the_optimum(tune):
    tune(STATEMENTS, least_scenario_size=0)
    alone, shared = (gridfront.solve(EXAMPLE, objectives=["cvar"], gap=0.01, workers=n) for n in (None, 2))
    assert alone.points[0].lower_bound <= 504_325.38 <= alone.points[0].values["cvar"] * (1 + 1e-8)
    assert (alone.status, alone.to_dict()) == ("optimal", shared.to_dict())


@pytest.mark.parametrize(("kind", "count"), [("extensive", 6), ("decomposed", 8), ("factors", 5), ("box", 5)])
@pytest.mark.slow
def test_drawn_cases_agree_with_scip(kind, count, tune):
    # Without the extensive form to fall back on.
    tune(WholeModel.settings, most_size=0)
    statuses, faults = zip(*(stage_trial(seed, kind, seconds=2.0) for seed in range(count)), strict=True)
    assert not any(faults)
    assert statuses.count("optimal") >= count / 2


@pytest.mark.parametrize("kind", ["extensive", "factors", "box"])
def test_model_kernel_and_check_agree(kind):
    verdicts = []
    for seed in range(20):
        try:
            case = drawn_case(*draw_stages(seed, kind))
        except gridfront.InputError:
            continue
        names, verifier = case.available_objectives, Verifier(case)
        model, evaluator = CaseModel(case, Formulation(names)), batch_evaluator(case, names, "spread")
        genomes = np.random.default_rng(seed).uniform(
            evaluator.lower, evaluator.upper, (5, len(evaluator.lower))
        )
        for values, violations, schedule in zip(
            *evaluator.evaluate(genomes), evaluator.schedules(genomes), strict=True
        ):
            report = verifier.check(schedule)
            model.write(schedule, verifier.outcomes(schedule))
            assert report.feasible == (not violations.any()) == (pyomo_violation(model) <= 1e-7), seed
            if report.feasible:
                found = [*values, *map(pyo.value, model.objectives)]
                assert found == pytest.approx(2 * [*report.values.values()], rel=1e-8, abs=1e-5), seed
            verdicts.append(report.feasible)
    assert 5 < sum(verdicts) < len(verdicts) - 5


def test_a_users_own_code_takes_two_stages():
    case = calm_or_windy()

    def without_peaker(model):
        model.on["peaker", 1].fix(0)

    assert gridfront.solve(case, extend=without_peaker).points[0].values["cost"] == pytest.approx(1340)
    assert gridfront.solve(case, method="nsga2", evaluations=2000).points[0].values["cost"] < 1100
    pyo.SolverFactory("appsi_highs").solve(model := _linear(gridfront.to_pyomo(case)))
    assert gridfront.check(case, gridfront.from_pyomo(case, model)).values["cost"] == pytest.approx(1040)


def _linear(model):
    model.del_component("risk")
    return model
