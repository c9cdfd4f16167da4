"""The Pyomo model, the batch evaluator and the checker agree on random cases and schedules."""

import numpy as np
import pyomo.environ as pyo
import pytest

import gridfront
from benchmarks.sweep.trial import draw
from gridfront.models.checker import check_schedule
from gridfront.models.evaluator import batch_evaluator
from gridfront.models.model import CaseModel
from gridfront.models.parts.formulation import Formulation
from gridfront.models.verify import Verifier
from tests.builders import (
    random_case,
    random_commitment_case,
    random_evidence_case,
    random_grid_case,
    with_uncertainty,
    with_valves_and_zones,
)

SEEDS = range(60)


def pyomo_violation(model):
    parts = [(c.lb, pyo.value(c.body), c.ub) for c in model.pyomo.component_data_objects(pyo.Constraint)]
    parts += [(v.lb, v.value, v.ub) for v in model.pyomo.component_data_objects(pyo.Var)]
    return max(max(0 if low is None else low - x, 0 if high is None else x - high) for low, x, high in parts)


def population(case, seed, count=8):
    evaluator = batch_evaluator(case, case.available_objectives, "spread" if seed % 2 else "slack")
    genomes = np.random.default_rng(seed).uniform(
        evaluator.lower, evaluator.upper, (count, len(evaluator.lower))
    )
    return evaluator, genomes


@pytest.mark.parametrize("seed", SEEDS)
def test_decoded_individuals(seed):
    case = random_case(seed, most_periods=12)
    model = CaseModel(case, Formulation(case.available_objectives))
    evaluator, genomes = population(case, seed)
    for values, violations, schedule in zip(
        *evaluator.evaluate(genomes), evaluator.schedules(genomes), strict=True
    ):
        report = check_schedule(case, schedule)
        model.write(schedule)
        assert list(report.values.values()) == pytest.approx(values, rel=1e-11)
        assert [pyo.value(model.pyomo.component(name)) for name in report.values] == pytest.approx(
            values, rel=1e-11
        )
        assert report.max_violation == pytest.approx(violations.max(), abs=1e-7)
        assert pyomo_violation(model) == pytest.approx(violations.max(), abs=1e-7)
        assert {violation.constraint for violation in report.violations} <= {"balance"}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_feasible_schedule_decodes_to_itself(seed):
    case = random_case(seed, most_periods=12)
    evaluator, genomes = population(case, seed)
    schedules = evaluator.schedules(genomes)
    again = evaluator.schedules(np.array([evaluator.encode(schedule) for schedule in schedules]))
    for before, after in zip(schedules, again, strict=True):
        assert after.store_mw == pytest.approx(before.store_mw, abs=1e-8)
        if check_schedule(case, before).feasible:
            assert after.unit_mw == pytest.approx(before.unit_mw, abs=1e-6)


def test_all_three_agree_on_fuels_heat_and_water():
    verdicts, kinds = [], set()
    drawn = (trial for trial, _ in map(draw, range(400)) if trial.features.equipment)
    for trial in (
        own for own in drawn if own.features.network in ("none", "losses") and not own.features.uncertainty
    ):
        try:
            case = gridfront.Case.model_validate(trial.case)
        except ValueError:
            continue
        model = CaseModel(case, Formulation(case.available_objectives))
        evaluator, genomes = population(case, trial.seed, count=4)
        for values, violations, schedule in zip(
            *evaluator.evaluate(genomes), evaluator.schedules(genomes), strict=True
        ):
            report = check_schedule(case, schedule)
            model.write(schedule)
            in_model = [pyo.value(model.pyomo.component(name)) for name in report.values]
            assert report.feasible == (violations.max() == 0) == (pyomo_violation(model) <= 1e-6), trial.seed
            if report.feasible:
                assert [*values, *in_model] == pytest.approx(2 * [*report.values.values()], rel=1e-8)
                (again,) = evaluator.schedules(evaluator.encode(schedule)[None])
                assert again.member_mw == pytest.approx(schedule.member_mw, abs=1e-6)
                kinds |= set(trial.features.equipment)
            verdicts.append(report.feasible)
    assert 30 < sum(verdicts) < len(verdicts) - 30
    assert len(kinds) == 3


def test_model_and_checker_agree_on_disturbed_schedules():
    """Power is moved between two elements, so that the balance does not hide the other constraints."""
    verdicts, kinds = [], set()
    for seed in range(150):
        case, rng = random_case(seed, most_periods=12), np.random.default_rng(seed)
        case = case.model_copy(update={"network": case.network.model_copy(update={"model": "none"})})
        model = CaseModel(case, Formulation(case.available_objectives))
        evaluator, genomes = population(case, seed, count=4)
        for schedule in evaluator.schedules(genomes):
            parts = {
                name: values.copy()
                for name in ("unit_mw", "plant_mw", "charge_mw", "discharge_mw")
                if (values := schedule.quantities[name]).size
            }
            period, shift_mw = rng.integers(case.periods), rng.normal(0, 8)
            for name, sign in ("unit_mw", -1), (rng.choice(list(parts)), 1):
                parts[name][period, rng.integers(parts[name].shape[1])] += (
                    sign * shift_mw * (-1 if name == "charge_mw" else 1)
                )
            disturbed = case.schedule(parts)
            report = check_schedule(case, disturbed)
            model.write(disturbed)
            found = {violation.constraint for violation in report.violations}
            # The model reads a lossless store by its net output.
            if found != {"simultaneous_charge"} or len(model.pyomo.charging) == len(model.pyomo.charge_mw):
                assert (pyomo_violation(model) <= 1e-6) == report.feasible
            verdicts.append(report.feasible)
            kinds |= found
    assert 50 < sum(verdicts) < len(verdicts) - 50
    assert len(kinds) == 13


@pytest.mark.parametrize("kind", ["dc", "dc-losses", "ac"])
def test_all_three_agree_on_grids(kind):
    verdicts, kinds = [], set()
    for seed in range(40):
        case = random_grid_case(seed, kind)
        model = CaseModel(case, Formulation(case.available_objectives))
        evaluator, genomes = population(case, seed)
        # Near the middle of their ranges many individuals are feasible.
        genomes[4:] = 0.3 * genomes[4:] + 0.35 * (evaluator.lower + evaluator.upper)
        schedules = evaluator.schedules(genomes)
        for values, violations, schedule in zip(*evaluator.evaluate(genomes), schedules, strict=True):
            report = check_schedule(case, schedule)
            model.write(schedule)
            assert list(report.values.values()) == pytest.approx(values, rel=1e-9)
            assert [pyo.value(model.pyomo.component(name)) for name in report.values] == pytest.approx(
                values, abs=1e-6
            )
            scaled = [
                v.amount * (case.network.base_mva if v.unit == "p.u." else 1) for v in report.violations
            ]
            assert sum(scaled) == pytest.approx(violations.sum(), abs=1e-5)
            assert (pyomo_violation(model) <= 1e-8) == report.feasible
            if report.feasible:
                (again,) = evaluator.schedules(evaluator.encode(schedule)[None])
                assert again.unit_mw == pytest.approx(schedule.unit_mw, abs=1e-6)
            verdicts.append(report.feasible)
            kinds |= {violation.constraint for violation in report.violations}
    assert 20 < sum(verdicts) < len(verdicts) - 20
    assert kinds >= {"flow_limit", "angle_limit"} | (
        {"vmax", "qmin", "qmax", "pmin"} if kind == "ac" else set()
    )


@pytest.mark.parametrize("kind", ["none", "dc", "ac"])
def test_all_three_agree_with_valves_zones_and_random_plants(kind):
    verdicts = []
    for seed in range(16):
        plain = random_case(seed) if kind == "none" else random_grid_case(seed, kind)
        case = with_valves_and_zones(plain, seed, sources=True)
        model = CaseModel(case, Formulation(case.available_objectives))
        evaluator, genomes = population(case, seed, count=6)
        genomes[3:] = 0.3 * genomes[3:] + 0.35 * (evaluator.lower + evaluator.upper)
        schedules = evaluator.schedules(genomes)
        for values, violations, schedule in zip(*evaluator.evaluate(genomes), schedules, strict=True):
            report = check_schedule(case, schedule)
            model.write(schedule)
            assert (report.values["cost"], pyo.value(model.pyomo.cost)) == pytest.approx(
                (values[0],) * 2, rel=1e-8
            )
            assert report.feasible == (not violations.any()) == (pyomo_violation(model) <= 1e-7)
            verdicts.append(report.feasible)
    assert 0 < sum(verdicts) < len(verdicts)


def test_all_three_agree_under_commitment():
    verdicts = []
    for seed in range(80):
        case = random_commitment_case(seed, most_units=4, most_periods=8)
        model = CaseModel(case, Formulation(case.available_objectives))
        evaluator, genomes = population(case, seed)
        genomes[4:] = evaluator.prioritised(genomes[4:])
        for values, violations, schedule in zip(
            *evaluator.evaluate(genomes), evaluator.schedules(genomes), strict=True
        ):
            report = check_schedule(case, schedule)
            model.write(schedule)
            assert list(report.values.values()) == pytest.approx(values, rel=1e-10)
            assert [pyo.value(model.pyomo.cost), pyo.value(model.pyomo.emission)] == pytest.approx(
                values, rel=1e-10
            )
            assert {violation.constraint for violation in report.violations} <= {"balance", "reserve"}
            assert report.max_violation == pytest.approx(violations.max(), abs=1e-7)
            assert (pyomo_violation(model) <= 1e-7) == report.feasible
            if report.feasible:
                (again,) = evaluator.schedules(evaluator.encode(schedule)[None])
                assert again.unit_mw == pytest.approx(schedule.unit_mw, abs=1e-6)
            verdicts.append(report.feasible)
    assert 100 < sum(verdicts) < len(verdicts) - 100


def test_model_and_checker_agree_on_any_commitment():
    """The statuses and outputs are random, and the load is made to fit them."""
    verdicts, kinds = [], set()
    for seed in range(400):
        case, rng = random_commitment_case(seed, most_units=2, most_periods=5), np.random.default_rng(seed)
        low, high = np.array([(u.pmin_mw, u.pmax_mw) for u in case.units]).T
        on = (np.cumsum(rng.random((case.periods, 2)) < 0.3, axis=0) + rng.integers(2, size=2)) % 2 == 0
        unit_mw = on * (low + (high - low) * rng.choice([0, 0.1, 0.3, 0.6], on.shape))
        load_mw = tuple((unit_mw.sum(axis=1) + 5).tolist())
        case = case.model_copy(update={"demand": case.demand.model_copy(update={"load_mw": load_mw})})
        schedule = case.schedule({"unit_mw": unit_mw, "plant_mw": np.full((case.periods, 1), 5.0), "on": on})
        report, model = check_schedule(case, schedule), CaseModel(case, Formulation(["cost"]))
        model.write(schedule)
        assert (pyomo_violation(model) <= 1e-7) == report.feasible, seed
        verdicts.append(report.feasible)
        kinds |= {violation.constraint for violation in report.violations}
    assert 40 < sum(verdicts) < len(verdicts) - 40
    assert kinds == {
        "min_up",
        "min_down",
        "must_run",
        "start_limit",
        "stop_limit",
        "ramp_up",
        "ramp_down",
        "reserve",
    }


@pytest.mark.parametrize("kind", ["none", "valves", "commitment", "dc", "ac"])
def test_all_three_agree_under_uncertainty(kind):
    verdicts = []
    for seed in range(24):
        plain = random_grid_case(seed, kind) if kind in ("dc", "ac") else random_case(seed)
        plain = {
            "valves": with_valves_and_zones(plain, seed),
            "commitment": random_commitment_case(seed),
        }.get(kind, plain)
        case = with_uncertainty(plain, seed)
        model, verifier = CaseModel(case, Formulation(case.available_objectives)), Verifier(case)
        evaluator, genomes = population(case, seed, count=4)
        genomes[2:] = 0.3 * genomes[2:] + 0.35 * (evaluator.lower + evaluator.upper)
        for values, violations, schedule in zip(
            *evaluator.evaluate(genomes), evaluator.schedules(genomes), strict=True
        ):
            report = verifier.check(schedule)
            model.write(schedule, verifier.outcomes(schedule))
            assert list(report.values.values()) == pytest.approx(values, rel=1e-8, abs=1e-7), seed
            # The model prices the forecast as it is written, and the other views as it would balance.
            if not any(
                violation.constraint == "balance"
                for violation in check_schedule(case.certain(), schedule).violations
            ):
                assert [pyo.value(model.pyomo.component(n)) for n in report.values] == pytest.approx(
                    values, abs=1e-5
                ), seed
            assert report.feasible == (not violations.any()) == (pyomo_violation(model) <= 1e-7), seed
            verdicts.append(report.feasible)
    assert 3 < sum(verdicts) < len(verdicts) - 3


@pytest.mark.parametrize("method", ["follow", "fixed"])
def test_all_three_agree_under_evidence(method):
    verdicts = []
    for seed in range(36):
        case = random_evidence_case(
            seed, method=method, balance_tolerance_mw=40.0 if method == "fixed" else 0.1
        )
        model, verifier = CaseModel(case, Formulation(["cost"])), Verifier(case)
        evaluator, genomes = population(case, seed, count=6)
        for values, violations, schedule in zip(
            *evaluator.evaluate(genomes), evaluator.schedules(genomes), strict=True
        ):
            report = verifier.check(schedule)
            model.write(schedule, verifier.outcomes(schedule))
            assert (report.values["cost"], pyo.value(model.pyomo.cost)) == pytest.approx((values[0],) * 2), (
                seed
            )
            assert report.feasible == (not violations.any()) == (pyomo_violation(model) <= 1e-7), seed
            verdicts.append(report.feasible)
    assert 10 < sum(verdicts) < len(verdicts) - 10


def test_blocks_of_individuals_change_no_evaluation(monkeypatch):
    evaluator = batch_evaluator(gridfront.load("five-unit-budget"), ("cost", "emission"))
    genomes = np.random.default_rng(0).uniform(evaluator.lower, evaluator.upper, (40, len(evaluator.lower)))
    whole = [*evaluator.evaluate(genomes), evaluator.latest_offsets]
    monkeypatch.setattr("gridfront.models.uncertainty.scenarios.kernel._BLOCK_OUTCOMES", 1)
    for one, other in zip(whole, [*evaluator.evaluate(genomes), evaluator.latest_offsets], strict=True):
        assert one == pytest.approx(other, abs=1e-7)
