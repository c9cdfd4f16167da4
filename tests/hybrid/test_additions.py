"""Valve points with what users add to them: the priced rows, the paths, and their repair."""

import numpy as np
import pytest

import gridfront
from benchmarks.neighbours import additions
from benchmarks.neighbours.additions import SHAPE, Neighbour
from benchmarks.neighbours.drawn import SYSTEMS, Draw
from gridfront.hybrid.methods.repair.holes import drawn_hole
from gridfront.hybrid.problem import whole_problem
from gridfront.hybrid.task.options import Options, make_task
from gridfront.solvers.backends import ipopt
from gridfront.solvers.bounds.outer import OuterApproximation
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.local import LocalSolver
from gridfront.solvers.front.subproblem import Subproblem, least_of
from gridfront.solvers.paths.exchange import Stretches, Wanted, exchanged
from gridfront.solvers.paths.paths import Paths
from tests.builders import grid_case, line, make_case, unit

LOAD_MW = np.array([120.0, 190, 150])
UNITS = [
    unit(name, 10, pmax_mw, lin, cost_quad_per_mw2h=0.004, valve_amp_per_h=amp, valve_freq_rad_per_mw=freq)
    | {"ramp_up_mw_per_h": 45, "ramp_down_mw_per_h": 45}
    | {"emission_lin_per_mwh": emission, "emission_quad_per_mw2h": 0.002}
    for name, pmax_mw, lin, amp, freq, emission in [("A", 130, 2, 40, 0.07, 1), ("B", 110, 3, 30, 0.09, 0.3)]
]
STORE = {"storage": {"stores": additions.store(40, 20)["storage.stores"]}}
MARKET = additions.market(25, np.array([2.5, 4.5, 3.5]))
QUOTA = additions.energy_quota("A", 250)
ADDITIONS = {
    "store": (STORE, None),
    "market": (MARKET, None),
    "plant": (additions.plant(np.array([25.0, 5, 15])), None),
    "shedding": ({"demand": {"load_mw": LOAD_MW.tolist(), "shed_cost_per_mwh": 4.2}}, None),
    "series": (
        {"units": [UNITS[0] | {"cost_lin_per_mwh": [2, 4, 1], "pmax_mw": [130, 100, 130]}, UNITS[1]]},
        None,
    ),
    "emission limit": ({"emission_limit": 375}, None),
    "quota": ({}, QUOTA),
    "contract": ({}, additions.energy_contract("B", 200)),
    "fuel quota": ({}, additions.fuel_quota(["A"], lambda mw: 8 * mw + 0.01 * mw**2, 2300)),
    "store, market and quota": (STORE | MARKET, QUOTA),
}


def small_case(**keys):
    return make_case(LOAD_MW.tolist(), keys.pop("units", UNITS), **keys)


def cheapest(case, **options):
    (point,) = gridfront.solve(case, objectives=["cost"], **options).points
    return point


@pytest.mark.parametrize(("keys", "extend"), ADDITIONS.values(), ids=ADDITIONS)
def test_the_decomposition_alone_proves_what_scip_does(keys, extend):
    case = small_case(**keys)
    optimum = cheapest(case, extend=extend, method="exact", solver="scip", gap=1e-6).values["cost"]
    point = cheapest(case, extend=extend, method="exact", without=["outer approximation", "dives"])
    assert abs(optimum - cheapest(small_case()).values["cost"]) > 1, "the addition must matter"
    assert point.bound_by == "period decomposition"
    assert optimum * (1 - 2e-4) <= point.lower_bound <= optimum * (1 + 1e-6)
    assert point.values["cost"] == pytest.approx(optimum, rel=1e-4)


@pytest.mark.parametrize(("keys", "extend"), ADDITIONS.values(), ids=ADDITIONS)
def test_the_periods_and_the_rest_add_up_to_the_objectives(keys, extend):
    problem = whole_problem(make_task(small_case(**keys), Options(), None, extend))
    local = LocalSolver(problem.new_record(), Deadline())
    rng = np.random.default_rng(0)
    for _ in range(3):
        point = local.project(problem.program.inside(0.0) + rng.uniform(0, 100, len(problem.start)))
        paths = problem.view(Paths)
        paths.refresh()
        x = problem.variables(point)
        totals = paths.horizon.totals(paths.separation.path(x)).sum(
            axis=0
        ) + paths.separation.rest.objectives(x)
        assert totals[: len(point.values)] == pytest.approx(point.values)
        assert np.all(totals <= paths.separation.limits + 1e-6)


def test_a_unit_without_a_limit_has_that_of_the_balance():
    """B stands in for the zone of A, which is the cheaper: 40 × 1 + 10 × 5."""
    units = [unit("A", 0, 100, 1, bus=1, zones_mw=[[40, 60]]), unit("B", 0, np.inf, 5, bus=2)]
    case = grid_case("dc", [{"id": 1}, {"id": 2, "load_mw": 50}], [line(1, 2)], units)
    point = cheapest(case, without=["outer approximation"])
    assert (point.values["cost"], point.lower_bound) == pytest.approx((90, 90), rel=1e-4)


def test_a_limit_is_the_same_as_an_option_a_key_or_an_extension():
    forms = [
        gridfront.solve(small_case(**STORE), limit={"emission": 375}).points[0],
        cheapest(small_case(**STORE, emission_limit=375)),
        cheapest(small_case(**STORE), extend=additions.emission_cap(375)),
    ]
    assert [point.values["cost"] for point in forms] == pytest.approx([forms[0].values["cost"]] * 3, rel=1e-4)
    assert max(point.gap for point in forms) <= 1e-4


def test_stretches_are_exchanged_until_a_quota_is_met():
    """The cheap path uses 10 an hour. The other uses 4, and costs 1, 5, 2 and 9 more."""
    paths = np.array([[[10.0]] * 4, [[4.0]] * 4])
    costs = np.array([[0.0, 0, 0, 0], [1, 5, 2, 9]])
    free = np.full((4, 1), 100.0)
    stretches = Stretches(paths, costs, paths, np.zeros((2, 4)), free, free, np.ones(1))
    path, value = exchanged(stretches, Wanted(np.zeros(1), np.full(1, 28.0), np.full(1, 0.5)), 0, 4)
    assert (path.ravel().tolist(), value) == ([4, 10, 4, 10], 3)


def test_a_repair_reaches_a_hole_that_no_weighted_sum_does():
    """Each hour is all A's, for 50 and 50 t, or all B's, for 100 and 5 t. Only those two days are known."""
    valves = {"valve_amp_per_h": 500, "valve_freq_rad_per_mw": np.pi / 50}
    units = [
        unit("A", cost_lin_per_mwh=1, emission_lin_per_mwh=1, **valves),
        unit("B", cost_lin_per_mwh=2, emission_lin_per_mwh=0.1, **valves),
    ]
    problem = whole_problem(make_task(make_case([50] * 4, units), Options()))
    paths = problem.view(Paths)
    record = problem.new_record()
    weighted = Subproblem(0, np.array([1, 50 / 45]), record.archive.limits)
    for levels in [50.0, 0], [0, 50.0]:
        assert paths.offer(np.array([levels] * 4), weighted, record, Deadline())
    prices = paths.prices_for(paths.master.goal(weighted.weights, weighted.epsilons))
    point = paths.repair_within(np.array([np.inf, 112]), weighted, prices, record, Deadline())
    assert point.values == pytest.approx([2 * 50 + 2 * 100, 2 * 50 + 2 * 5], abs=1e-3)


def test_holes_are_drawn_by_their_areas():
    front = np.array([[0.0, 4], [4, 0], [1, 3]])
    rng = np.random.default_rng(0)
    holes = [drawn_hole(front, rng) for _ in range(500)]
    assert np.mean([hole.epsilons[1] < 3 for hole in holes]) == pytest.approx(9 / 10, abs=0.04)
    assert holes[0].weights == pytest.approx([1, 1])


def test_each_day_has_a_mixture_of_its_own():
    """A is free on the first day and B on the second. Each known path uses one of them throughout."""
    prices = [0] * 24 + [1] * 24
    valves = {"valve_amp_per_h": 5, "valve_freq_rad_per_mw": np.pi / 50}
    units = [unit("A", cost_lin_per_mwh=prices, **valves), unit("B", cost_lin_per_mwh=prices[::-1], **valves)]
    paths = whole_problem(make_task(make_case([50] * 48, units), Options())).view(Paths)
    paths.pool.add(np.array([[[50.0, 0]] * 48, [[0, 50.0]] * 48]))
    goal = paths.master.goal(np.ones(1), np.full(1, np.inf))
    mixture = paths.pool.mixture(paths.master, goal, paths.master.unpriced(goal), Deadline(), 0.1, rounds=1)
    assert mixture.value == pytest.approx(0, abs=1e-6)
    assert mixture.shares.round().tolist() == [prices[::-1], prices]


def test_lps_bound_a_day_of_several_fuels_before_any_milp(monkeypatch):
    monkeypatch.setattr(OuterApproximation, "solve", lambda *_, **__: (None, None))
    case = Neighbour("fuel10", additions.demand(np.full(6, 2500.0))).case
    least = 6 * 526.2425  # Of that hour alone.
    assert least * (1 - 5e-3) <= cheapest(case, method="exact").lower_bound <= least


def test_a_polish_does_not_crawl_down_the_arcs(monkeypatch):
    def iterations():
        counted = []
        intermediate = ipopt._Callbacks.intermediate
        with monkeypatch.context() as patch:
            patch.setattr(
                ipopt._Callbacks, "intermediate", lambda *given: counted.append(1) or intermediate(*given)
            )
            assert LocalSolver(problem.new_record(), Deadline()).polish(least_of(0, np.full(1, np.inf)), x)
        return len(counted)

    case = Neighbour("ed13", additions.demand(2520 * (0.6 + 0.4 * SHAPE)) | additions.ramps(80)).case
    problem = whole_problem(make_task(case, Options()))
    x = problem.variables(LocalSolver(problem.new_record(), Deadline()).project(problem.program.inside(0.5)))
    straightened = iterations()
    monkeypatch.setattr(ipopt, "_NEAR_BARRIER", np.inf)
    assert straightened < 0.7 * iterations()


@pytest.mark.filterwarnings("ignore:.*No spinning reserve")
def test_drawn_neighbours_are_cases_with_one_to_three_additions():
    for seed in range(2 * len(SYSTEMS)):
        draw = Draw(seed)
        added = [word for word in draw.name.split(", ")[1:] if not word.endswith(" days")]
        assert 1 <= len(added) <= 3
        assert draw.neighbour.case.periods % 24 == 0
        assert draw.neighbour.overrides == Draw(seed).neighbour.overrides
