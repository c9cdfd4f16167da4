"""A solve whose objectives include functions of the user's own."""

from collections.abc import Mapping, Sequence

import numpy as np

from gridfront.api.result import Result
from gridfront.data.errors import bad_input
from gridfront.data.records.case import Case
from gridfront.data.records.setting import OBJECTIVES
from gridfront.hybrid.own_run import run_own
from gridfront.hybrid.search.own_objectives import ArrayObjective, OwnObjectives
from gridfront.hybrid.task.options import Extend, Options, make_task, require_a_rule, require_an_enclosure
from gridfront.solvers.deadline import Deadline

# A front's table has these columns too.
_TAKEN = (*OBJECTIVES, "lower_bound", "gap", "max_violation")


def solve_own(
    case: Case,
    objectives: Sequence[str | ArrayObjective],
    options: Options,
    own_algorithm: object,
    extend: Extend | None,
    deadline: Deadline,
) -> Result:
    if options.method == "exact":
        raise bad_input(
            "options", "method", "a function has no exact model", "Use the hybrid, or an algorithm"
        )
    given = [own if isinstance(own, str) else _name(own, k) for k, own in enumerate(objectives, start=1)]
    functions = {name: own for name, own in zip(given, objectives, strict=True) if callable(own)}
    _require_free_names(given, functions)
    names = tuple(sorted(dict.fromkeys([*given, *options.limit]), key=lambda name: name in options.limit))
    options = options.model_copy(update={"bound": False})
    require_a_rule(options, names)
    require_an_enclosure(options, names)
    modelled = {
        "objectives": tuple(name for name in names if name not in functions) or case.default_objectives[:1],
        "limit": {name: most for name, most in options.limit.items() if name not in functions},
    }
    task = make_task(
        case,
        options.model_copy(update=modelled | {"pick": "fuzzy", "weights": {}, "reference": {}}),
        own_algorithm,
        extend,
    )
    limits = np.array([options.limit.get(name, np.inf) for name in names])
    return Result(
        **vars(run_own(task, OwnObjectives(names, limits, task.objectives, functions), options, deadline))
    )


def _name(function: ArrayObjective, place: int) -> str:
    name = getattr(function, "__name__", "")
    return name if name.isidentifier() else f"objective_{place}"


def _require_free_names(names: Sequence[str], functions: Mapping[str, ArrayObjective]) -> None:
    for name in names:
        if names.count(name) > 1 or (name in functions and name in _TAKEN):
            raise bad_input("options", "objectives", f"the name {name} is taken", "Rename the function")
