"""One run of a study, as a worker does it."""

import copy
import time
from dataclasses import dataclass, field, replace

import numpy as np

from gridfront._arrays import Floats
from gridfront.hybrid.task.options import Options, Task
from gridfront.hybrid.task.outcome import Effort, Outcome
from gridfront.solvers.deadline import Deadline

_WARM_UP_EVALUATIONS, _WARM_UP_S = 600, 5.0
# What this process has run before, so that no timed run pays for imports and compilation.
_warm: set[tuple[str, str]] = set()


@dataclass(frozen=True, eq=False)
class Trial:
    """`values` are the checker's, points by objectives. `history` has the search's own, step by step."""

    values: Floats
    history: tuple[Floats, ...] = field(default=(), repr=False)
    evaluations: int = 0
    seconds: float = 0.0
    error: str | None = None


def failed_trial(task: Task, error: BaseException) -> Trial:
    return Trial(np.zeros((0, len(task.objectives))), error=_in_brief(error))


def failed_solve(task: Task, error: BaseException) -> Outcome:
    notes = (f"The solve failed: {_in_brief(error)}",)
    return Outcome(
        task.case, task.options, "unknown", task.objectives, (), None, notes, Effort(0, 0, 0.0), {}
    )


def _in_brief(error: BaseException) -> str:
    return f"{type(error).__name__}: {next(iter(str(error).splitlines()), '')}"


def solve_reference(task: Task) -> Outcome:
    from gridfront.hybrid.run import run

    return run(task, Deadline.after(task.options.time_limit))


def run_trial(task: Task) -> Trial:
    from gridfront.hybrid.run import Run, run, working

    kind = task.case.name, task.options.method
    if task.options.time_limit and kind not in _warm:
        _warm.add(kind)
        brief = {"evaluations": _WARM_UP_EVALUATIONS, "points": 2, "time_limit": None}
        run(_fresh(task, task.options.model_copy(update=brief)), Deadline.after(_WARM_UP_S))
    began_s, deadline = time.monotonic(), Deadline.after(task.options.time_limit)
    with working(deadline):
        timed = Run(_fresh(task, task.options), deadline)
        outcome = timed.solve(priced=False)
    return Trial(outcome.values, tuple(timed.history), outcome.effort.evaluations, time.monotonic() - began_s)


def _fresh(task: Task, options: Options) -> Task:
    """A user's own algorithm keeps state, and a worker may be handed the same object again."""
    return replace(task, options=options, own_algorithm=copy.deepcopy(task.own_algorithm))
