"""Which methods will work on a case, and why the others will not."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from gridfront.data.errors import bad_input, choose_from
from gridfront.hybrid import methods
from gridfront.hybrid.problem import CaseProblem
from gridfront.hybrid.search.operator import Operator
from gridfront.hybrid.statements.choice import statements
from gridfront.hybrid.task.options import Task
from gridfront.models.parts.lookup import part_in
from gridfront.solvers.backends.jobs import Jobs
from gridfront.solvers.driver.method import EVERY_OTHER, Declined, Method, SearchNeed


@dataclass(frozen=True, eq=False)
class Plan:
    """`entries` has every method by its name, in order."""

    problem: CaseProblem
    entries: dict[str, Method | Declined]

    @property
    def admitted(self) -> list[Method]:
        return [entry for entry in self.entries.values() if isinstance(entry, Method)]

    @property
    def on_subproblems(self) -> list[Method]:
        return [method for method in self.admitted if not isinstance(method, Operator)]

    @property
    def operators(self) -> list[Operator]:
        return [method for method in self.admitted if isinstance(method, Operator)]

    @property
    def search_need(self) -> SearchNeed:
        return min((method.search_need for method in self.admitted), default=SearchNeed.USUAL)

    @property
    def is_for_a_large_case(self) -> bool:
        return self.search_need is SearchNeed.NONE


def method_types() -> list[type[Method]]:
    return [part_in(*path.rsplit(".", 1), Method) for path in methods.REGISTERED]


def make_plan(task: Task, jobs: Jobs | None = None) -> Plan:
    left_out = named_methods(task.options.without)
    if task.is_standalone and "search" in left_out:
        problem = f"leaves out the search, which is all that {task.algorithm} does"
        raise bad_input("options", "without", problem, "Choose the method exact")
    for statement in statements(task):
        plan = Plan(CaseProblem(task, statement, jobs), {})
        for kind in method_types():
            declined = Declined("--without leaves it out") if kind.name in left_out else _needless(kind, plan)
            plan.entries[kind.name] = declined or kind.admit(plan.problem)
        if statement.is_whole or plan.is_for_a_large_case:
            break
    return plan


def named_methods(names: Iterable[str]) -> set[str]:
    """A name may have hyphens for its spaces, and any case."""

    def spelling(name: str) -> str:
        return re.sub("[-_ ]+", " ", name.strip().lower())

    known = {spelling(kind.name): kind.name for kind in method_types()}
    for name in names:
        if spelling(name) not in known:
            raise bad_input("options", "without", f"{name!r} is no method", choose_from(name, known.values()))
    return {known[spelling(name)] for name in names}


def _needless(kind: type[Method], plan: Plan) -> Declined | None:
    """By the options, and by the methods that are in the plan so far."""
    problem = plan.problem
    task = problem.task
    is_operator = issubclass(kind, Operator)
    if is_operator and task.is_standalone:
        return None if kind.name == "search" else Declined(f"{task.algorithm} runs alone")
    if is_operator and task.options.method == "exact":
        return Declined("the exact method runs no search")
    if is_operator and plan.is_for_a_large_case:
        return Declined("a search would find nothing on a case of this size")
    if not (problem.is_stated_whole or kind.takes_one_scenario):
        return Declined("the case is too large to be stated as a whole")
    # Under commitment the methods that bound are also those that choose the statuses.
    if kind.is_for_bounds and not (task.options.bound or task.case.statuses):
        return Declined("no bound is asked for")
    for earlier in plan.admitted:
        is_any_other = EVERY_OTHER in earlier.replaces and not (is_operator or kind.name == "relaxation")
        if is_any_other or kind.name in earlier.replaces:
            return Declined(f"the method {earlier.name} does its work")
    return None
