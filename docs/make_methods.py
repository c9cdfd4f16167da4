"""Writes methods.md from the methods themselves, so that its thresholds are those of the code."""

from pathlib import Path

from gridfront.hybrid.plan import method_types
from gridfront.hybrid.search.operator import Operator

HEAD = """\
# Which method runs when

gridfront has a list of methods. Each looks at the compiled case, and either takes part or says why it cannot.
To see what a solve will do, write `plan` in place of `solve`:

```sh
gridfront plan deed5 --objectives cost
gridfront solve ed3 --without period-decomposition
```

`--without` leaves a method out. In a result, each point names the method that found it in `found_by`, and the
method that proved its bound in `bound_by`.

A method reads the rows and columns that it knows, by their period, scenario, member and role. It may relax
any other row, so an addition to a case can weaken a method, but does not remove it. The rows of an
[extension](own-code.md) and `emission_limit` join the program only once a solution breaks them. One that
never binds therefore costs nothing.

A case's *size* is its members and buses, times its periods, times the dispatches of one schedule. A
*valve-point term* is one unit's in one period and scenario, and so is a *status*.

## Methods that solve and bound

For each [subproblem](algorithms.md#exact-fronts) they run in this order, until its gap is closed. A method
may do the work of a later one, which is then left out. [What a result
proves](certificates.md#where-bounds-come-from) explains their bounds.
"""
SEARCH = """
## Methods of the search

These [take turns](algorithms.md#the-hybrid) in the hybrid, if a gap stays open.
"""


def table(kinds):
    rows = [f"| {k.name} | {k.described(k.purpose)} | {k.described(k.runs_when)} |" for k in kinds]
    return "\n".join(["", "| method | what it does | when it runs |", "|---|---|---|", *rows, ""])


def page():
    operators = [kind for kind in method_types() if issubclass(kind, Operator)]
    others = [kind for kind in method_types() if kind not in operators]
    return HEAD + table(others) + SEARCH + table(operators)


if __name__ == "__main__":
    Path(__file__).with_name("methods.md").write_text(page(), "utf-8")
