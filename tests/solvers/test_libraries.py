"""What we rely on in HiGHS, pymoo, Numba and the workers."""

import os
import signal
import subprocess
import sys
import textwrap
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pymoo.algorithms.moo.mopso_cd import MOPSO_CD
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
from pymoo.algorithms.soo.nonconvex.pattern import PatternSearch
from scipy import sparse
from threadpoolctl import threadpool_info

import gridfront
from gridfront._threads import usable_cores
from gridfront.hybrid.run import run
from gridfront.hybrid.task.options import make_task, parse_options
from gridfront.hybrid.workers import executor
from gridfront.models.system.kernel import BatchEvaluator
from gridfront.solvers.backends import highs
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.program.matrix_problem import MatrixProblem


def one_row(cost, row, least, upper):
    return MatrixProblem(
        np.array(cost, float),
        0.0,
        sparse.csr_array([row]),
        np.full(1, least),
        np.full(1, np.inf),
        np.zeros(len(cost)),
        np.array(upper, float),
    )


def test_a_coefficient_that_highs_drops_gives_no_false_claim():
    assert highs.solve_highs(one_row([1, 0], [1, 1e-13], 1.5, [1, 1e13]), Deadline()).bound <= 0.5


def test_a_cost_that_highs_takes_for_infinite_gives_no_claim():
    assert highs.solve_highs(one_row([1e21, 1], [1, 1], 1.5, [1, 1]), Deadline()).bound == -np.inf


def test_an_option_that_highs_rejects_is_an_error(monkeypatch):
    monkeypatch.setitem(highs._OPTIONS, "small_matrix_value", 0.0)
    with pytest.raises(RuntimeError, match="rejects small_matrix_value"):
        highs.solve_highs(one_row([1], [1], 0.5, [1]), Deadline())


LONG_SOLVE = """
import sys
import numpy as np
from scipy import sparse
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.backends.highs import solve_highs
from gridfront.solvers.program.matrix_problem import MatrixProblem

rng, n, m = np.random.default_rng(0), 45_000, 30_000
matrix = sparse.csr_array((rng.random(8 * m), (np.repeat(np.arange(m), 8), rng.integers(n, size=8 * m))))
sides = np.full(m, -np.inf), rng.random(m) + 1, np.zeros(n), np.full(n, 5.0)
problem = MatrixProblem(-rng.random(n), 0.0, matrix, *sides, np.arange(n) < int(sys.argv[1]))
deadline = Deadline()
with deadline.catching_ctrl_c():
    print("solving", flush=True)
    solve_highs(problem, deadline)
print("interrupted" * deadline.passed)
"""


@pytest.mark.skipif(os.name != "posix", reason="It sends a signal.")
@pytest.mark.parametrize("integers", [0, 500])
def test_ctrl_c_ends_an_lp_that_would_take_many_minutes(integers):
    line = [
        sys.executable,
        "-c",
        f"import signal; signal.signal(2, signal.default_int_handler)\n{LONG_SOLVE}",
    ]
    with subprocess.Popen([*line, str(integers)], stdout=subprocess.PIPE, text=True) as process:
        process.stdout.readline()
        time.sleep(2)
        process.send_signal(signal.SIGINT)
        try:
            assert (process.communicate(timeout=30)[0], process.returncode) == ("interrupted\n", 0)
        finally:
            process.kill()


def threads_of_a_job():
    highs.solve_highs(one_row([1], [1], 0.5, [1]), Deadline())
    return usable_cores(), {pool["num_threads"] for pool in threadpool_info()}


def test_workers_keep_to_one_thread():
    with executor(1, None) as workers:
        assert workers.submit(threads_of_a_job).result() == (1, {1})


def test_a_workers_clock_does_not_matter(monkeypatch):
    solves = []

    class AnHourAhead(ThreadPoolExecutor):
        def submit(self, job, *arguments):
            with monkeypatch.context() as clocks:
                for clock in time.time, time.monotonic:
                    clocks.setattr(time, clock.__name__, lambda clock=clock: clock() + 3600)
                done = super().submit(job, *arguments)
                solves.append(sum(spent.solves for spent in done.result().efforts))
            return done

    task = make_task(gridfront.load("eed6"), parse_options({"method": "exact", "points": 20}))
    with AnHourAhead(1) as workers:
        run(task, Deadline.after(600), workers=workers)
    assert min(solves) > 0


@pytest.mark.parametrize(
    ("case", "algorithm", "budget"),
    [("ed3", CMAES(), 20_000), ("eed6", MOPSO_CD(), 1000), ("ed3", PatternSearch(), 300)],
    ids=lambda part: type(part).__name__,
)
def test_every_evaluation_of_a_pymoo_algorithm_is_counted(monkeypatch, case, algorithm, budget):
    sizes, evaluate = [], BatchEvaluator.evaluate
    monkeypatch.setattr(BatchEvaluator, "evaluate", lambda own, x: sizes.append(len(x)) or evaluate(own, x))
    result = gridfront.solve(case, method=algorithm, evaluations=budget, bound=False)
    assert result.status == "feasible"
    assert result.effort.evaluations == sum(sizes) <= budget
    assert ("ended by itself" in str(result)) == isinstance(algorithm, CMAES)


def test_a_cached_kernel_follows_an_edit_to_a_file_that_it_calls(tmp_path):
    (tmp_path / "own").mkdir()
    outer = """
        from gridfront._jit import kernel
        from own.inner import inner

        @kernel
        def outer():
            return inner()
    """
    (tmp_path / "own" / "outer.py").write_text(textwrap.dedent(outer))
    code = "from own.outer import outer; print(outer(), sum(outer._compiled.stats.cache_hits.values()))"
    for value, hits in (1, 0), (1, 1), (2, 0):
        inner = f"from gridfront._jit import inlined\n@inlined\ndef inner():\n    return {value}\n"
        (tmp_path / "own" / "inner.py").write_text(inner)
        printed = subprocess.check_output([sys.executable, "-B", "-c", code], cwd=tmp_path, text=True)
        assert printed == f"{value} {hits}\n"
