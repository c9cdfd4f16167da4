"""Commitment on an AC grid."""

from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest

import gridfront
from gridfront.hybrid.methods.spatial_branching.settings import SETTINGS as BRANCHING
from gridfront.models.case import Case
from gridfront.models.checker import check_schedule
from gridfront.models.evaluator import batch_evaluator
from gridfront.models.model import CaseModel
from gridfront.models.parts.formulation import Formulation
from tests.builders import grid_case, line, load_case, random_grid_case, unit
from tests.models.test_model_kernel_check import pyomo_violation

COMMITTED = {"commitment": {"enabled": True}}
NARROW = {"vmin_pu": 0.95, "vmax_pu": 1.05}


def far_load(kind):
    """Over 0.3 p.u. without loss, 60 MW and 30 MVAr would pull the voltage down by 12 %, and half by 5 %."""
    buses = [{"id": 1, **NARROW}, {"id": 2, "load_mw": 60, "load_mvar": 30, **NARROW}]
    units = [
        unit("far", 0, 100, 10, bus=1),
        unit("near", 10, 50, 30, bus=2, start_cost=70, initial_status_h=-1),
    ]
    return grid_case(kind, buses, [line(1, 2, 0.3)], units, demand={"profile": [0.5, 1]}, **COMMITTED)


@pytest.mark.parametrize("method", ["exact", "hybrid"])
def test_a_dear_unit_starts_to_hold_the_voltage(method):
    assert gridfront.solve(far_load("dc")).values[0, 0] == pytest.approx(900)
    result = gridfront.solve(far_load("ac"), method=method)
    assert (result.status, result.values[0, 0]) == ("optimal", pytest.approx(300 + 500 + 300 + 70))
    assert result.schedule()["near.q_mvar"][0] == pytest.approx(0, abs=1e-6)
    assert result.prices().iloc[1, 1:].tolist() == pytest.approx([10, 10], rel=1e-4)


def test_a_unit_that_is_off_gives_no_reactive_power():
    case = far_load("ac")
    table = gridfront.solve(case, method="exact").schedule()
    report = gridfront.check(case, table.assign(**{"near.on": [0, 0], "near": [0, 0]}))
    assert ("qmax", "near", 2) in [(v.constraint, v.element, v.period) for v in report.violations]
    controls = table[["hour", "far", "far.on", "near", "bus1.vm_pu", "bus2.vm_pu"]].copy()
    controls.loc[0, "bus2.vm_pu"] = 1.04
    assert gridfront.check(case, controls, tolerance=1e-5).feasible


def with_outage(available, **more):
    """The near unit is too dear to give power, but it charges little for the 30 MVAr of its bus."""
    buses = [{"id": 1, "vmin_pu": 1, "vmax_pu": 1}, {"id": 2, "load_mw": 50, "load_mvar": 30, "vmin_pu": 0.9}]
    units = [
        unit("far", 0, 100, 10, bus=1),
        unit("near", 0, 50, 30, bus=2, available=available, capability_curve=[[0, 5, 40], [50, 5, 40]]),
    ]
    return grid_case("ac", buses, [line(1, 2, 0.1, r_pu=0.03)], units, demand={"profile": [1, 1]}, **more)


@pytest.mark.parametrize("method", ["exact", "nsga2"])
@pytest.mark.parametrize("deviation_mw", [None, 2])
def test_without_commitment_a_unit_that_is_out_gives_no_reactive_power(method, deviation_mw):
    """The far bus then has |V|⁴ - (1 - 2 (r P + x Q)) |V|² + |z S|² = 0, whatever the forecast's voltage."""
    plants = [{"name": "W", "bus": 2, "forecast_mw": 10, "deviation_mw": deviation_mw}]
    case = with_outage([1, 0], plants=plants)
    result = gridfront.solve(case, objectives=["cost"], method=method, evaluations=400)
    table, square = result.schedule(), max(np.roots([1, 2 * (0.012 + 0.03) - 1, 0.0109 * 0.25]))
    assert table["near.q_mvar"][0] > 4.99 and table["near.q_mvar"][1] == pytest.approx(0, abs=1e-6)
    assert table["bus2.vm_pu"][1] == pytest.approx(square**0.5)
    assert result.status == "optimal" or method != "exact"


def test_the_bus_of_a_unit_that_is_out_counts_in_the_l_index():
    """On one line L = |z S| / V². With the unit running, no bus is a load bus."""
    running, out = (
        gridfront.solve(with_outage(own), method="exact").measures()["mean"] for own in ([1, 1], [1, 0])
    )
    assert running["l_index"] == 0
    assert out["l_index"] == pytest.approx(0.0109**0.5 * abs(0.5 + 0.3j) / out["bus2.vm_pu.2"] ** 2)


def test_the_checker_finds_reactive_power_from_a_unit_that_is_out():
    table = gridfront.solve(with_outage([1, 1]), method="exact").schedule().assign(near=0.0)
    violations = gridfront.check(with_outage([1, 0]), table).violations
    assert {(v.element, v.period) for v in violations if v.constraint == "qmax"} == {("near", 2)}


def test_a_commitment_that_only_the_relaxation_can_dispatch_is_cut_off(tune):
    """The cheap unit cannot go below 50 MW. The relaxation burns the 2 MW too many, which no flow can."""
    buses = [{"id": 1, **NARROW}, {"id": 2, "load_mw": 48, **NARROW}]
    units = [unit("cheap", 50, 100, 10, bus=1), unit("dear", 5, 100, 30, bus=2, qmin_mvar=-5, qmax_mvar=5)]
    case = grid_case("ac", buses, [line(1, 2, 0.05, r_pu=0.02)], units, **COMMITTED)
    result = gridfront.solve(case, method="exact")
    assert (result.status, result.values[0, 0]) == ("optimal", pytest.approx(48 * 30))
    tune(BRANCHING, work=0)
    (point,) = gridfront.solve(case, method="exact").points
    assert (point.values["cost"], point.lower_bound) == pytest.approx((48 * 30, 50 * 10), rel=1e-4)


def committed(seed):
    values = random_grid_case(seed, "ac").model_dump(exclude_unset=True)
    for fields in values["units"]:
        fields |= {"pmin_mw": 12, "cost_const_per_h": 90, "ramp_up_mw_per_h": None}
    return values | COMMITTED


@pytest.mark.parametrize("seed", [0, 1, 2, 3])
@pytest.mark.usefixtures("unexplained")
def test_the_best_of_all_commitments_is_found(seed):
    """Each commitment of one period is solved as a grid that has only those units."""
    values = committed(seed) | {"demand": {"profile": [0.7]}, "storage": {}}
    costs = []
    for on in product([True, False], repeat=len(values["units"])):
        fleet = [fields for fields, runs in zip(values["units"], on, strict=True) if runs]
        if {fields["name"][1] for fields in fleet} == {fields["name"][1] for fields in values["units"]}:
            plain = Case.model_validate(values | {"units": fleet, "commitment": {"enabled": False}})
            costs += (
                gridfront.solve(plain, objectives=["cost"], method="exact", bound=False).values[:, 0].tolist()
            )
    (point,) = gridfront.solve(Case.model_validate(values), objectives=["cost"], method="exact").points
    assert point.lower_bound <= min(costs) + 1e-6
    assert point.values["cost"] == pytest.approx(min(costs), rel=1e-4)


def test_all_three_agree_and_any_unit_may_be_off():
    verdicts, slack_rests = [], 0
    for seed in range(16):
        case = Case.model_validate(committed(seed))
        model, objectives = CaseModel(case, Formulation(case.available_objectives)), case.available_objectives
        evaluator = batch_evaluator(case, objectives, "spread" if seed % 2 else "slack")
        shares = np.random.default_rng(seed).uniform(0.4, 0.6, (8, len(evaluator.lower)))
        genomes = evaluator.lower + shares * (evaluator.upper - evaluator.lower)
        for values, violations, schedule in zip(
            *evaluator.evaluate(genomes), evaluator.schedules(genomes), strict=True
        ):
            report = check_schedule(case, schedule)
            model.write(schedule)
            assert report.feasible == (violations.max() == 0) == (pyomo_violation(model) <= 1e-6), seed
            if report.feasible:
                in_model = [pyo.value(model.pyomo.component(name)) for name in objectives]
                assert [*values, *in_model] == pytest.approx(2 * [*report.values.values()], abs=1e-5)
                (again,) = evaluator.schedules(evaluator.encode(schedule)[None])
                assert again.unit_mw == pytest.approx(schedule.unit_mw, abs=1e-5)
                slack_rests += not schedule.on[:, case.slack_units].all()
            verdicts.append(report.feasible)
    assert 10 < sum(verdicts) < len(verdicts) - 10
    assert slack_rests > 3


def test_uncertainty_is_refused(tmp_path):
    keys = far_load("ac").model_dump(exclude_unset=True, mode="python")
    keys |= {
        "plants": [{"name": "W", "bus": 1, "forecast_mw": 5}],
        "uncertainty": {"model": "sigma-points", "error": 0.1},
    }
    with pytest.raises(
        gridfront.InputError, match="commitment on an AC grid is not modelled under uncertainty"
    ):
        load_case(tmp_path, keys)
