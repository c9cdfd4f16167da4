"""Nothing is called optimal, feasible or impossible wrongly."""

import numpy as np
import pytest

import gridfront
from gridfront.models.checker import check_schedule
from gridfront.models.system.kernel import BatchEvaluator
from tests.builders import make_case, random_case, store, unit
from tests.scip import scip_optimum


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.slow
def test_scip_and_random_schedules_never_beat_a_bound(seed):
    case = random_case(seed, most_periods=4)
    result = gridfront.solve(case, points=3, gap=1e-3, evaluations=1000)
    assert (result.status == "infeasible") == (scip_optimum(case) is None)
    assert not any("discarded" in note for note in result.notes)
    evaluator = BatchEvaluator(case, result.objectives)
    genomes = np.random.default_rng(seed).uniform(
        evaluator.lower, evaluator.upper, (40, len(evaluator.lower))
    )
    others = [r.values for s in evaluator.schedules(genomes) if (r := check_schedule(case, s)).feasible]
    assert result.points or not others
    for point in result.points:
        epsilon, floor = point.values["emission"], point.lower_bound - 1e-6 * abs(point.lower_bound)
        assert all(values["cost"] >= floor for values in others if values["emission"] <= epsilon)
    # SCIP's own tolerance on the epsilon is worth a visible amount of cost at the steep end of the front.
    for point in result.points[:2] if len(result.points) == 3 else result.points[:1]:
        optimum = scip_optimum(case, epsilons={"emission": point.values["emission"] + 1e-6})
        assert point.lower_bound <= optimum * (1 + 1e-5)
        assert result.status != "optimal" or point.values["cost"] <= optimum * (1 + 1.01e-3)


def test_a_store_shifts_cheap_energy_by_hand():
    units = [unit("cheap", pmax_mw=60), unit("dear", cost_lin_per_mwh=50)]
    case = make_case([20, 90], units, [store(charge_efficiency=0.9, discharge_efficiency=0.8)], period_h=0.5)
    result = gridfront.solve(case)
    # 40 MW charged gives back 28.8 MW, which leaves 1.2 MW to the dear unit.
    assert result.schedule()["S"].tolist() == pytest.approx([-40, 28.8])
    assert result.points[0].values["cost"] == pytest.approx(0.5 * (120 * 10 + 1.2 * 50))


def test_surplus_is_not_burnt_by_charging_and_discharging_at_once():
    lossy = store(charge_efficiency=0.5, discharge_efficiency=0.5, soc_initial=1.0, cyclic=False)
    result = gridfront.solve(make_case([45], [unit(pmin_mw=50)], [lossy]))
    assert result.status == "infeasible"
    assert "hour 1: supply exceeds the demand by 5 MW" in result.notes[0]


def test_surplus_is_not_hidden_in_the_losses():
    """Below about 300 MW these units emit less by producing more, so the convex relaxation is not tight."""
    case = gridfront.load("eed6", {"demand.scale": 0.6})
    result = gridfront.solve(case, objectives=["emission"])
    assert result.status == "optimal"
    assert result.points[0].values["emission"] == pytest.approx(scip_optimum(case, "emission"), rel=1e-5)


def test_one_cycle_a_day_by_hand():
    units = [unit("cheap", pmax_mw=50), unit("dear", cost_lin_per_mwh=50)]
    costs = [
        gridfront.solve(make_case([40, 60] * 3, units, [store(one_cycle_per_day=once)]))
        .points[0]
        .values["cost"]
        for once in (False, True)
    ]
    # Free, the store covers all three peaks of 10 MW. With two reversals it covers two.
    assert costs == pytest.approx([3000, 3000 + 10 * 40])


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (make_case([50, 60, 130, 50], [unit()]), "hour 3: supply falls short by 30 MW"),
        (
            make_case([50, 50, 80], [unit(ramp_up_mw_per_h=20)]),
            "hour 3: supply falls short by 10 MW",
        ),
        (
            make_case([80, 50, 50], [unit(ramp_down_mw_per_h=20)]),
            "hour 2: supply exceeds the demand by 10 MW",
        ),
        (make_case([130, 130, 0], [unit()], [store()]), "hour 2: supply falls short by 10 MW"),
        (make_case([110, 100], [unit()], [store()]), "if the stores are to end as they began"),
        (make_case([50, 101], [unit()], period_h=0.5), "period 2 (hour 0.5 to 1)"),
        (make_case([95], [unit()], network={"losses": {"b_per_mw": [[1e-3]]}}), "short by 5 MW"),
    ],
)
@pytest.mark.parametrize("method", ["hybrid", "exact", "pso-tlbo"])
def test_unmet_demand_names_the_hour(case, words, method):
    result = gridfront.solve(case, method=method, evaluations=200)
    assert (result.status, result.points, result.compromise) == ("infeasible", (), None)
    assert words in result.notes[0]


def test_demand_exactly_at_capacity_is_feasible():
    units = [unit("A", cost_quad_per_mw2h=0.1, emission_lin_per_mwh=1), unit("B", emission_quad_per_mw2h=0.1)]
    assert gridfront.solve(make_case([200, 0], units)).status == "optimal"


def test_an_impossible_limit_is_proven_and_a_borderline_one_is_not_called_so():
    impossible, borderline = (gridfront.solve("eed6", limit={"emission": x}) for x in (0.19, 0.1941785))
    assert (impossible.status, borderline.status) == ("infeasible", "unknown")
    assert "at least 0.1941785" in impossible.notes[0]


def test_a_time_out_without_a_schedule_is_unknown():
    result = gridfront.solve("six-unit-storage", time_limit=1e-6)
    assert result.status == "unknown"
    assert "time limit" in " ".join(result.notes)
