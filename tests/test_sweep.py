"""A slice of benchmarks.sweep: random cases over every feature, held against SCIP."""

from pathlib import Path

import pytest

import gridfront
from benchmarks.sweep.enclosure import run_enclosure_trial
from benchmarks.sweep.planted import first_catch
from benchmarks.sweep.trial import run_plant_trial, run_trial
from gridfront.solvers.front.enclosure import Enclosure


@pytest.mark.parametrize("first", [0, 12])
@pytest.mark.slow
def test_no_claim_is_false(first):
    trials = [run_trial(seed, seconds=2.0) for seed in range(first, first + 12)]
    assert [(trial.seed, trial.faults) for trial in trials if trial.faults] == []
    assert set().union(*(trial.compared for trial in trials)) >= {"value", "bound", "optimal"}


@pytest.mark.slow
def test_no_claim_about_a_plant_is_false():
    trials = [run_plant_trial(seed, seconds=2.0) for seed in range(16)]
    assert [(trial.seed, trial.faults) for trial in trials if trial.faults] == []
    assert set().union(*(trial.compared for trial in trials)) >= {"value", "bound", "optimal"}


@pytest.mark.slow
def test_a_planted_fault_is_caught():
    assert first_catch("SOC relaxation", count=12)


def test_tiny_coefficients_in_benders_cuts_give_no_false_bound():
    """An AC grid with a zone, a store and a market, in which the weight of the cost falls to 1e-11."""
    case = gridfront.load(Path(__file__).parent / "fixtures" / "faults" / "tiny-weights.json")
    result = gridfront.solve(case, objectives=["loss", "cost"], method="exact", points=3)
    assert not [note for note in result.notes if "discarded" in note]


def test_a_chp_unit_with_valve_points_on_an_ac_grid():
    """Its product of power and heat gives the master problem of the Benders cuts further columns."""
    trial = run_trial(304, seconds=2.0)
    assert (trial.features.network, trial.features.equipment, trial.faults) == ("ac", ("heat",), [])


@pytest.mark.parametrize("seed", [328, 463, 586, 1109, 1225])
@pytest.mark.slow
def test_a_system_of_a_tenth_of_a_kilowatt_raises_no_alarm(seed):
    """In each, a tolerance in MW once let a schedule pass that was cheaper than a true bound."""
    trial = run_trial(seed)
    assert (trial.typing.power, trial.faults) == (1e-6, [])


def test_a_penalty_within_a_limit_on_the_cost_gives_no_false_bound():
    assert run_trial(1300).faults == []


def test_the_worst_case_of_a_small_system_is_solved_and_priced():
    trial = run_trial(1678)
    assert (trial.faults, "price" in trial.compared) == ([], True)


def test_round_off_in_a_dual_bound_raises_no_alarm():
    assert run_trial(1720).faults == []


@pytest.mark.slow
def test_a_front_gap_that_is_too_small_is_caught(monkeypatch):
    seeds = range(2, 8)
    assert not any(run_enclosure_trial(seed, 1.0).faults for seed in seeds)
    monkeypatch.setattr(Enclosure, "gap", property(lambda enclosure: enclosure.widths.max() / 20))
    assert any(run_enclosure_trial(seed, 1.0).faults for seed in seeds)
