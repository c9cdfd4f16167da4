"""A simulation as text and as JSON."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from gridfront.report.results.document import RESULT_FORMAT_VERSION
from gridfront.report.results.summary import aligned, check_summary, figure_text, gap_text
from gridfront.studies.simulation import Simulated, Step

_MOST_STEPS_SHOWN = 8


def simulation_document(simulated: Simulated) -> dict[str, Any]:
    foresight = {
        "status": simulated.foresight.status,
        "values": simulated.foresight_values,
        "lower_bound": simulated.lower_bound,
    }
    return {
        "format_version": RESULT_FORMAT_VERSION,
        "case": simulated.case.name,
        "feasible": simulated.feasible,
        "values": simulated.values,
        "emission_price": simulated.emission_price,
        "perfect_foresight": foresight,
        "steps": [asdict(step) for step in simulated.steps],
        "check": simulated.check and simulated.check.to_dict(),
    }


def simulation_headline(simulated: Simulated) -> str:
    steps = simulated.steps
    unmet = sum(step.status == "unmet" for step in steps)
    if simulated.check is None:
        verdict = f"STOPPED in step {len(steps)}, which cannot be met"
    elif simulated.feasible:
        verdict = f"{len(steps)} step{'s' * (len(steps) > 1)}, and the whole path is feasible"
    else:
        verdict = f"{unmet} of {len(steps)} steps cannot be met, and the path is NOT feasible"
    return f"{simulated.case.title}: {verdict}"


def comparison_rows(simulated: Simulated) -> list[list[str]]:
    case = simulated.case
    names = [name for name in ("cost", "emission") if name in case.available_objectives]
    rows: dict[str, Mapping[str, float | None]] = {
        "as operated": simulated.values or {},
        "perfect foresight": simulated.foresight_values or {},
        "proven bound": {"cost": simulated.lower_bound},
    }
    return [
        ["", *(f"{name} ({case.measure(name)})" for name in names)],
        *(
            [label, *(figure_text(values[name]) if name in values else "" for name in names)]
            for label, values in rows.items()
        ),
    ]


def simulation_remarks(simulated: Simulated) -> list[str]:
    remarks, values, bound = [], simulated.values, simulated.lower_bound
    if values and bound is not None and values["cost"]:
        share = gap_text((values["cost"] - bound) / abs(values["cost"]))
        within = " at no more emission" * bool(simulated.emission_price)
        remarks.append(f"Perfect foresight could have saved at most {share} of the cost{within}.")
    if not simulated.foresight.points:
        remarks.append(f"With perfect foresight: {simulated.foresight.notes[0]}")
    if not simulated.feasible:
        remarks.append(
            "A path that breaks a limit has no cost. shed_cost_per_mwh lets load go unserved at a price."
        )
    return remarks


def step_remark(simulated: Simulated, step: Step) -> str:
    """Nothing for a step that went as planned."""
    words = [f"{step.status}. {step.note}"] if step.status != "as planned" else []
    if not step.is_paced and step.status != "unmet":
        words.append("It needed more than its share of a quota or a store.")
    return f"From {simulated.case.period_name(step.first_period)}: {' '.join(words)}" if words else ""


def simulation_summary(simulated: Simulated) -> str:
    """Every step that was not met is listed."""
    remarks = [(step, remark) for step in simulated.steps if (remark := step_remark(simulated, step))]
    shown = [
        remark for n, (step, remark) in enumerate(remarks) if n < _MOST_STEPS_SHOWN or step.status == "unmet"
    ]
    if len(shown) < len(remarks):
        shown.append(f"... and {len(remarks) - len(shown)} more steps that departed from their plans.")
    lines = [simulation_headline(simulated), "", *aligned(comparison_rows(simulated)), ""]
    lines += [*shown, *simulation_remarks(simulated)]
    if simulated.check and not simulated.feasible:
        lines += ["", check_summary(simulated.case, simulated.check)]
    return "\n".join(lines)
