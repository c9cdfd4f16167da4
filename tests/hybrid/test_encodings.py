"""How genomes become schedules, and what a search keeps of that."""

import numpy as np
import pytest

import gridfront
from gridfront.models.evaluator import batch_evaluator
from gridfront.solvers.evolution.operators import binomial_genes, crossed_genes
from tests.builders import make_case, unit
from tests.seeds import holds_in_the_median

RAMPS = {"ramp_up_mw_per_h": 10, "ramp_down_mw_per_h": 10}


def outputs(case, encoding, genes):
    return (
        gridfront.to_function(case, encoding=encoding).schedule(genes).drop(columns="hour", errors="ignore")
    )


def test_a_shortage_is_spread_by_room_or_left_to_the_slack():
    case = make_case([100], [unit("A"), unit("B")], slack_unit="A")
    # The wishes leave 40 MW, and the units have 80 and 60 MW of room.
    spread = outputs(case, "spread", [20, 40])
    assert spread[["A", "B"]].to_numpy()[0] == pytest.approx([20 + 40 * 8 / 14, 40 + 40 * 6 / 14])
    assert outputs(case, "slack", [40])[["A", "B"]].to_numpy()[0] == pytest.approx([60, 40])


def test_as_in_the_papers_a_broken_ramp_is_a_violation():
    case = make_case([100, 100], [unit("A"), unit("B", **RAMPS)], slack_unit="A")
    assert outputs(case, "slack", [20, 50])["B"].tolist() == [20, 30]
    assert outputs(case, "direct", [20, 50])["B"].tolist() == [20, 50]
    assert gridfront.to_function(case, encoding="direct", penalty=1000)([20, 50]) == 2000 + 20 * 1000


class Stubborn:
    """Asks for the same genome every time."""

    def ask(self):
        return np.array([[20.0, 50.0]])

    def tell(self, x, objectives, violation):
        Stubborn.told = x.tolist()


@pytest.mark.parametrize(("encoding", "told"), [(None, [[20, 30]]), ("direct", [[20, 50]])])
def test_an_algorithm_of_the_users_is_told_what_its_genomes_decode_to(encoding, told):
    case = make_case([100, 100], [unit("A"), unit("B", **RAMPS)], slack_unit="A")
    gridfront.solve(case, method=Stubborn(), evaluations=4, encoding=encoding, bound=False)
    assert Stubborn.told == told


def shares_taken_by_period(crossover, rate):
    problem = batch_evaluator(gridfront.load("six-unit-storage"), ["cost"], "spread")
    taken = crossover(500, rate, problem, np.random.default_rng(0))
    return np.column_stack([taken[:, problem.period_of == t].mean(axis=1) for t in range(24)])


def test_a_crossover_takes_whole_periods_in_one_block():
    shares = shares_taken_by_period(crossed_genes, 0.5)
    assert set(shares.ravel()) == {0, 1}
    assert np.all((shares != np.roll(shares, 1, axis=1)).sum(axis=1) <= 2)
    assert shares.sum(axis=1).mean() == pytest.approx(3, rel=0.15)


def test_a_binomial_crossover_takes_whole_periods_at_its_rate():
    shares = shares_taken_by_period(binomial_genes, 0.9)
    assert set(shares.ravel()) == {0, 1}
    assert shares.sum(axis=1).mean() == pytest.approx(1 + 23 * 0.9, rel=0.01)


@pytest.mark.parametrize("method", ["moead-de", "pso-tlbo", "smode-sf", "moead-gdde"])
def test_the_algorithms_come_near_the_optimum_of_a_day_with_valve_points(method):
    """Without the write-back they stop 8 to 10 % above the best known 42,984."""
    options = {"objectives": ["cost"], "method": method, "evaluations": 100_000, "bound": False}
    assert holds_in_the_median(
        lambda seed: gridfront.solve("deed5", seed=seed, **options).values.item() < 1.04 * 42_984
    )
