import gc
import subprocess
import sys
from contextlib import ExitStack
from unittest.mock import patch

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

import gridfront
from gridfront._effort import EFFORT

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_collection_finish():
    """What the imports made lasts, so the garbage collector need not go through it again and again."""
    gc.freeze()
    gc.set_threshold(200_000, 20, 100)
    # As in a solve. Tests that call the solvers directly would wait for the other worker's core.
    threadpool_limits(1, "blas")


@pytest.fixture(scope="session")
def day_front():
    return gridfront.solve("six-unit-storage")


@pytest.fixture
def effort():
    """Changes figures of the effort budget for one test, as in effort(EFFORT.milp, valve_work=1)."""
    with ExitStack() as changes:
        yield lambda part, **figures: changes.enter_context(patch.dict(vars(part), figures))


@pytest.fixture(autouse=True)
def brief_branching(effort):
    """Many tests leave a gap on an AC grid, and each would spend seconds on it."""
    effort(EFFORT.cone, branching_work=1.5e5)


@pytest.fixture
def command(tmp_path):
    """Runs the real command line in an empty folder."""

    def run(*arguments):
        line = [sys.executable, "-m", "gridfront", *map(str, arguments)]
        finished = subprocess.run(line, capture_output=True, text=True, cwd=tmp_path, check=False)
        assert "Traceback" not in finished.stderr
        return finished

    return run
