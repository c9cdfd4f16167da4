"""What the methods read of a program, held against that program. A misread row would give a false bound."""

from itertools import islice

import numpy as np
import pytest
from pydantic import ValidationError

import gridfront
from benchmarks.sweep.trial import draw
from gridfront.hybrid.problem import whole_problem
from gridfront.hybrid.task.options import Options, make_task
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.dispatch_view import dispatch_of
from gridfront.solvers.driver.local import LocalSolver
from gridfront.solvers.driver.method import Declined
from gridfront.solvers.program.dispatch.curves import curve_values
from gridfront.solvers.program.dispatch.stores import read_stores

ROOM = 1e-5


def read_schedules(first_seed, commitment):
    """Views, each with the feasible schedules that are nearest to some random points."""
    rng = np.random.default_rng(first_seed)
    for seed in range(first_seed, first_seed + 100):
        network = "losses" if seed % 3 == 0 else "none"
        keys = draw(seed, network=network, uncertainty=None, commitment=commitment, periods=4)[0].case
        try:
            problem = whole_problem(make_task(gridfront.Case.model_validate(keys), Options()))
        except ValidationError:
            continue
        dispatch = dispatch_of(problem)
        if isinstance(dispatch, Declined):
            continue
        local = LocalSolver(problem.new_record(), Deadline())
        shares = rng.choice([0.0, 0.3, 0.7, 1.0], (4, len(problem.start)))
        low, high = problem.program.inside(0.0), problem.program.inside(1.0)
        points = [point for share in shares if (point := local.project(low + share * (high - low)))]
        if points:
            yield problem, dispatch, points


@pytest.mark.parametrize("commitment", [False, True])
@pytest.mark.parametrize("first_seed", [0, 100])
def test_every_schedule_keeps_the_view_and_costs_no_less(first_seed, commitment):
    exact_objectives = 0
    for problem, dispatch, points in islice(read_schedules(first_seed, commitment), 12):
        supplies = dispatch.supplies
        for point in points:
            level = dispatch.levels(problem.variables(point))
            on = np.ones(level.shape, dtype=bool)
            if commitment:
                on[:, dispatch.is_unit] = point.item.schedule.on
            lost = np.einsum("ti,ij,tj->t", level, dispatch.losses, level) if dispatch.losses.size else 0
            assert level @ dispatch.slope - lost == pytest.approx(dispatch.demand, abs=ROOM)
            assert np.where(on, supplies.may_run, supplies.may_rest).all()
            assert np.all(~on | ((supplies.lower - ROOM <= level) & (level <= supplies.upper + ROOM)))
            inside = np.minimum(
                level[..., None] - supplies.zones[..., 0], supplies.zones[..., 1] - level[..., None]
            )
            assert np.all(inside[on] <= ROOM)
            change = np.diff(level, axis=0)
            assert np.all(
                np.maximum(change - supplies.rise[1:], -change - supplies.fall[1:])[on[1:] & on[:-1]] <= ROOM
            )
            assert np.all((level[1:] - supplies.first_upper)[on[1:] & ~on[:-1]] <= ROOM)
            assert np.all((level[:-1] - supplies.last_upper)[~on[1:] & on[:-1]] <= ROOM)
            assert_stores_hold(problem, dispatch, level)
            before = np.vstack([np.where(supplies.was_on < 0, on[0], supplies.was_on > 0), on[:-1]])
            changes = np.array([on & ~before, ~on & before]).sum(axis=1)
            values = dispatch.constants + (supplies.change_costs * changes).sum(axis=(1, 2))
            values += (curve_values(supplies.curves[:, None], level) * on).sum(axis=(1, 2))
            assert np.all(values <= point.values + 1e-6 * np.abs(point.values) + ROOM)
            exact_objectives += np.allclose(values, point.values)
    assert exact_objectives >= 4


def assert_stores_hold(problem, dispatch, level):
    stores, (charges, discharges) = read_stores(problem.program, problem.structure, dispatch)
    content = stores.initial
    for t, (taken, given) in enumerate(zip(-level[:, charges], level[:, discharges], strict=True)):
        content = stores.retention[t] * content + stores.filling[t] * taken - stores.draining[t] * given
        assert np.all((stores.lowest[t] - ROOM <= content) & (content <= stores.highest[t] + ROOM))
