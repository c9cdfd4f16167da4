"""A grid connection, against hand calculations and in every setting."""

import json

import numpy as np
import pyomo.environ as pyo
import pytest

import gridfront
from gridfront.models.evaluator import batch_evaluator
from gridfront.models.model import CaseModel
from gridfront.models.parts.formulation import Formulation
from gridfront.models.verify import Verifier
from gridfront.solvers.evolution.catalogue import ALGORITHMS
from tests import builders
from tests.builders import grid_case, line, make_case, store, unit

GRID = {"name": "grid", "max_import_mw": 8, "max_export_mw": 3, "emission_per_mwh": 0.12}
GRID |= {"buy_per_mwh": [70, 140, 90], "sell_per_mwh": [28, 120, 36]}
DIESEL = unit("diesel", 0, 6, 110, emission_lin_per_mwh=0.7)


def site(load_mw=(5, 2, 9), units=(DIESEL,), market=GRID, **more):
    return make_case(list(load_mw), list(units), markets=[market], **more)


def cheapest(case, **options):
    result = gridfront.solve(case, objectives=["cost"], gap=1e-7, **options)
    assert result.status == "optimal"
    return result


def test_it_buys_when_cheap_and_sells_when_dear():
    result = cheapest(site(period_h=0.5))
    assert result.schedule()["grid"].tolist() == pytest.approx([5, -3, 8])
    assert gridfront.check(result.case, result.schedule()).values == pytest.approx(
        {"cost": (350 + 550 - 360 + 720 + 110) / 2, "emission": (13 * 0.12 + 6 * 0.7) / 2}
    )
    assert result.prices()["system"].tolist() == pytest.approx([70, 110, 110])


def test_the_clean_end_of_the_front_imports_all_that_it_can():
    front = gridfront.solve(site(), points=4)
    assert front.status == "optimal"
    assert front.points[-1].values == pytest.approx({"cost": 350 + 280 + 830, "emission": 15 * 0.12 + 0.7})


@pytest.mark.parametrize(("sell", "cost"), [(120, 440 - 360), (112, 70)])
def test_it_never_buys_and_sells_at_once(sell, cost):
    """Doing both would earn the difference on 3 MW."""
    market = GRID | {"buy_per_mwh": 70 + 30 * (sell == 120), "sell_per_mwh": sell}
    assert cheapest(site([1], market=market)).points[0].values["cost"] == pytest.approx(cost)


def test_a_site_needs_no_unit():
    case = site([4, 4, 4], [], stores=[store(capacity_mwh=4, max_charge_mw=2, max_discharge_mw=2)])
    assert cheapest(case).points[0].values["cost"] == pytest.approx(6 * 70 + 2 * 140 + 4 * 90)
    searched = gridfront.solve(case, method="pso-tlbo", evaluations=2000, objectives=["cost"])
    assert searched.points[0].values["cost"] == pytest.approx(1060, rel=1e-3)


def test_under_commitment_the_unit_starts_only_where_that_pays():
    diesel = DIESEL | {"pmin_mw": 2, "start_cost": 100, "initial_status_h": -1}
    result = cheapest(site([5, 2, 8], [diesel]))
    assert (result.points[0].values["cost"], result.schedule()["diesel"].max()) == pytest.approx((1350, 0))
    assert cheapest(site([5, 2, 8], [diesel | {"start_cost": 80}])).points[0].values["cost"] == pytest.approx(
        1340
    )


@pytest.mark.parametrize("kind", ["dc", "ac"])
def test_on_a_grid_a_line_limits_the_import(kind):
    buses, branches = [{"id": 1}, {"id": 2, "load_mw": 7}], [line(1, 2, 0.01, rating_mva=4)]
    market = {"name": "grid", "bus": 1, "max_import_mw": 8, "buy_per_mwh": 70}
    result = gridfront.solve(
        grid_case(kind, buses, branches, [DIESEL | {"bus": 2}], markets=[market]), objectives=["cost"]
    )
    assert (result.status, result.points[0].values["cost"]) == (
        "optimal",
        pytest.approx(4 * 70 + 3 * 110, rel=1e-5),
    )
    assert result.prices().iloc[0, 1:].tolist() == pytest.approx([70, 110], rel=1e-4)


def test_under_scenarios_the_unit_keeps_room_to_follow():
    scenarios = [{"name": name, "weight": 0.5, "load_mw": mw} for name, mw in [("low", 3), ("high", 7)]]
    market = GRID | {"buy_per_mwh": 70, "sell_per_mwh": 0}
    result = cheapest(site([5], market=market, uncertainty={"scenarios": scenarios}))
    assert result.points[0].values["cost"] == pytest.approx(3 * 70 + 2 * 110)
    assert gridfront.stress(result.case, result, samples=50).broken.share == 0


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_comes_near_the_least_cost(algorithm):
    result = gridfront.solve(site(), method=algorithm, evaluations=2000, points=5, bound=False)
    assert 1370 - 1e-6 <= result.points[0].values["cost"] < 1370 * 1.05


def test_check_and_validate():
    table = cheapest(site()).schedule().assign(diesel=[0, 6, 0], grid=[5, -4, 9])
    broken = {
        (v.constraint, v.element, v.period, v.amount) for v in gridfront.check(site(), table).violations
    }
    assert broken == {("export_limit", "grid", 2, 1), ("import_limit", "grid", 3, 1)}
    claims = gridfront.validate(site(), [1300.001, 1370.001, 1400.001], objectives=["cost"])
    assert [point.verdict for point in claims.points] == ["impossible", "optimal", "suboptimal"]


def test_too_little_import_is_proven():
    result = gridfront.solve(site([5, 15, 9]))
    assert (result.status, "hour 2: supply falls short by 1 MW" in result.notes[0]) == ("infeasible", True)


def test_files_in_and_out(command, tmp_path):
    (tmp_path / "day.csv").write_text("hour,load,buy\n1,5,70\n2,2,140\n3,9,90\n")
    (tmp_path / "case.toml").write_text(
        'units = [{ name = "diesel", pmin_mw = 0, pmax_mw = 6, cost_lin_per_mwh = 110 }]\n'
        'demand.load_mw = { file = "day.csv", column = "load" }\n'
        '[[markets]]\nname = "grid"\nmax_import_mw = 8\nbuy_per_mwh = { file = "day.csv", column = "buy" }\n'
    )
    for target in ("copy", "copy.xlsx"):
        assert command("init", "case.toml", target).returncode == 0
        assert gridfront.load(tmp_path / target).markets == gridfront.load(tmp_path / "case.toml").markets
    solved = command("solve", "copy", "--set", "markets.grid.max_import_mw=7", "--out", "out", "--json")
    assert json.loads(solved.stdout)["points"][0]["values"]["cost"] == pytest.approx(350 + 220 + 630 + 220)
    assert gridfront.load_result(tmp_path / "out").schedule()["grid"].tolist() == pytest.approx([5, 0, 7])
    assert '"diesel", "grid"]' in (tmp_path / "out" / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"max_export_mw": -3}, "grid.max_export_mw: -3 is negative"),
        ({"buy_per_mwh": [70, 140]}, "has 2 values"),
        ({"name": "G1"}, "already taken"),
        ({"buy_per_mwh": None}, "buy_per_mwh: is missing"),
    ],
)
def test_bad_input(change, words):
    market = {key: value for key, value in (GRID | change).items() if value is not None}
    with pytest.raises(gridfront.InputError, match=words):
        gridfront.load("eed6", {"demand.load_mw": [200, 210, 220], "markets": [market]})


@pytest.mark.parametrize("setting", ["plain", "commitment", "dc-losses", "ac", "scenarios", "evidence"])
def test_model_kernel_and_check_agree(setting):
    draw = {
        "plain": builders.random_case,
        "commitment": builders.random_commitment_case,
        "scenarios": lambda seed: builders.with_uncertainty(builders.random_case(seed), seed),
        "evidence": builders.random_evidence_case,
    }.get(setting, lambda seed: builders.random_grid_case(seed, setting))
    feasible = 0
    for seed in range(12):
        plain, rng = draw(seed), np.random.default_rng(seed)
        series = {key: rng.uniform(-5, 30, plain.periods).tolist() for key in ("buy_per_mwh", "sell_per_mwh")}
        market = (
            GRID
            | series
            | {"bus": plain.units[-1].bus, "max_export_mw": rng.choice([0.0, 6], plain.periods).tolist()}
        )
        case = gridfront.Case.model_validate(plain.model_dump(exclude_unset=True) | {"markets": [market]})
        names = case.available_objectives
        model, evaluator, verifier = (
            CaseModel(case, Formulation(names)),
            batch_evaluator(case, names),
            Verifier(case),
        )
        genomes = rng.uniform(evaluator.lower, evaluator.upper, (6, len(evaluator.lower)))
        for values, violations, schedule in zip(
            *evaluator.evaluate(genomes), evaluator.schedules(genomes), strict=True
        ):
            report = verifier.check(schedule)
            assert (list(report.values.values()), report.feasible) == (
                pytest.approx(values, abs=1e-6),
                not violations.any(),
            )
            if report.feasible:
                model.write(schedule, verifier.outcomes(schedule))
                assert list(map(pyo.value, model.objectives)) == pytest.approx(values, abs=1e-5)
            feasible += report.feasible
    assert feasible
