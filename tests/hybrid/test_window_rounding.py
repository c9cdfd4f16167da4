"""Rounding a long commitment window by window."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from gridfront.hybrid.methods.commitment.in_windows import Windows
from gridfront.solvers.backends.highs import solve_highs
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.program.matrix_problem import MatrixProblem

PERIODS, ALONE, QUOTA = 240, 24, 60.0


def test_an_early_window_may_take_more_of_a_quota_than_the_lp_gave_it():
    """Half a MW is due throughout. At first only the unit can give it, and later imports grow ever dearer.

    The unit burns its status plus its output: 1 in each period of the LP, and 1.5 with a whole status.
    """
    eye, ones, zeros = sparse.eye_array(PERIODS), np.ones(PERIODS), np.zeros(PERIODS)
    matrix = sparse.block_array([[None, eye, eye], [-eye, eye, None], [ones[None], ones[None], None]])
    problem = MatrixProblem(
        np.concatenate([zeros, zeros, 10.0 + np.arange(PERIODS)]),
        0.0,
        sparse.csr_array(matrix),
        np.concatenate([ones / 2, -np.inf * ones, [-np.inf]]),
        np.concatenate([ones / 2, zeros, [QUOTA]]),
        np.zeros(3 * PERIODS),
        np.concatenate([ones, ones, np.arange(PERIODS) >= ALONE]),
    )
    start = np.arange(3 * PERIODS), solve_highs(problem, Deadline()).x
    windows = Windows(np.tile(np.arange(PERIODS), 3), np.arange(PERIODS)[None, :, None])
    x = windows.round(1, replace(problem, start=start), Deadline(), 1e-3).x
    assert x[:ALONE] == pytest.approx(1)
    assert x[: 2 * PERIODS].sum() <= QUOTA + 1e-6
