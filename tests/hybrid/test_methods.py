import numpy as np
import pytest

import gridfront
from gridfront.hybrid.run import run
from gridfront.hybrid.solver import Solver
from gridfront.hybrid.task.options import Options, make_task
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.local import LocalSolver
from gridfront.solvers.evolution.catalogue import ALGORITHMS
from gridfront.solvers.front.indicators import hypervolume_ratio
from tests.builders import make_case, store, unit


def values(outcome):
    return np.array([list(point.values.values()) for point in outcome.points])


def test_the_hybrid_says_when_it_needs_no_search(day_front):
    assert day_front.effort.evaluations == 0
    assert "closed the gap by itself" in day_front.notes[0]


@pytest.fixture(scope="module")
def exact_front():
    return gridfront.solve("eed6", points=20, method="exact")


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_whole_loop_reaches_the_exact_front(algorithm, exact_front, monkeypatch):
    monkeypatch.setattr(Solver, "is_proven", False)
    task = make_task(gridfront.load("eed6"), Options(algorithm=algorithm, points=20, evaluations=2000))
    outcome = run(task, Deadline())
    assert outcome.status == "optimal"
    assert 1800 < outcome.effort.evaluations <= 2000
    assert hypervolume_ratio(values(outcome), values(exact_front)) > 0.999


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_standalone_fronts_are_bounded_but_not_improved(algorithm, day_front):
    result, unbounded = (
        gridfront.solve("six-unit-storage", method=algorithm, evaluations=500, points=4, bound=bound)
        for bound in (True, False)
    )
    assert result.status == "feasible"
    assert result.values.tolist() == unbounded.values.tolist()
    exact = day_front.front()[::-1]
    for point in result.points:
        assert point.gap > 0.01
        assert point.lower_bound == pytest.approx(
            np.interp(point.values["emission"], exact.emission, exact.cost), rel=1e-3
        )


def test_an_standalone_search_keeps_to_a_limit():
    (point,) = gridfront.solve("eed6", method="pso-tlbo", limit={"emission": 0.2}, evaluations=5000).points
    assert point.values["emission"] <= 0.2
    assert point.gap < 1e-3


def test_a_search_without_a_feasible_individual_says_so():
    # The slow unit must already be at its maximum in the first hour.
    units = [unit("fast", pmax_mw=200), unit("slow", ramp_up_mw_per_h=0, ramp_down_mw_per_h=0), unit("other")]
    units[0] |= {"ramp_up_mw_per_h": 1, "ramp_down_mw_per_h": 1}
    case = make_case([150, 251], units)
    result = gridfront.solve(case, method="tv-mopso", evaluations=4)
    assert result.status == "unknown"
    assert "tv-mopso found no feasible schedule" in result.notes[0]
    assert gridfront.solve(case).status == "optimal"


def test_repair_projects_and_polish_keeps_the_discrete_choices():
    units = [unit("A", cost_quad_per_mw2h=0.1)]
    solver = Solver(make_task(make_case([20, 60], units, [store(charge_efficiency=0.9)]), Options()))
    local = LocalSolver(solver.record, Deadline())
    backwards = solver.task.case.schedule(
        {"unit_mw": np.array([[0.0], [50.0]]), "store_mw": np.array([[9.0], [-10.0]])}
    )
    assert solver.record.check(backwards) is None
    repaired = local.project(solver.problem.variables_of(backwards))
    assert repaired.item.schedule.store_mw[0, 0] > 1
    polished = local.polish(solver.sweep.subproblem(np.full(1, np.inf)), solver.problem.variables(repaired))
    # Held to discharging first, the best that the store can do is nothing.
    assert polished.values[0] == pytest.approx(800 + 0.1 * (400 + 3600))


def test_three_objectives():
    result = gridfront.solve("eed6", objectives=["cost", "emission", "loss"], points=20)
    assert (result.status, len(result.points)) == ("optimal", 20)
    alone = gridfront.solve("eed6", objectives=["loss"])
    assert result.front().loss.min() == pytest.approx(alone.points[0].values["loss"], rel=1e-6)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "psotlbo"}, "Did you mean pso-tlbo"),
        ({"points": 0}, "points"),
        ({"objectives": ["cost", "risk"]}, "no objective 'risk'"),
        ({"objectives": ["cost", "cost"]}, "repeated"),
        ({"limit": {"emission": float("nan")}}, "limit.emission"),
        ({"method": "exact", "algorithm": "nsga2"}, "Leave out one"),
        ({"time_limit": -1}, "time_limit"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(gridfront.InputError, match=words):
        gridfront.solve("eed6", **options)
