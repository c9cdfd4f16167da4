"""The methods that a solve will run, and why it will not run the others."""

from gridfront.hybrid.plan import Plan
from gridfront.report.results.summary import aligned
from gridfront.solvers.driver.method import Declined, Method


def plan_document(plan: Plan) -> dict[str, object]:
    methods = [
        {"name": name, "admitted": isinstance(entry, Method), "reason": _reason(entry)}
        for name, entry in plan.entries.items()
    ]
    return {"methods": methods}


def plan_summary(plan: Plan) -> str:
    rows = aligned([[name, _reason(entry)] for name, entry in plan.entries.items()], text_columns=2)
    is_admitted = [isinstance(entry, Method) for entry in plan.entries.values()]
    admitted = [row for row, runs in zip(rows, is_admitted, strict=True) if runs]
    declined = [row for row, runs in zip(rows, is_admitted, strict=True) if not runs]
    headline = f"{plan.problem.case.title}: these methods run in this order, until the gap is closed."
    return "\n".join([headline, "", *admitted, "", "These do not run.", "", *declined])


def _reason(entry: Method | Declined) -> str:
    return entry.reason if isinstance(entry, Declined) else entry.described(entry.purpose)
