"""What a reader should know of the scenarios behind a result."""

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import LEVELS, Schedule
from gridfront.hybrid.task.options import Task
from gridfront.hybrid.task.outcome import Information, OutOfSample
from gridfront.models.uncertainty.evidence.cost_box import cost_box
from gridfront.models.uncertainty.scenarios.inputs import case_scenarios, nine_intervals
from gridfront.models.uncertainty.two_stage.inputs import budget_reserve_mw, second_stage
from gridfront.models.verify import Verifier

_BETA = 1e-6
_SAMPLES = 20_000


def violation_level(scenarios: int, discarded: int = 0, beta: float = _BETA) -> float:
    """The ε of eq. 37 in Zhang et al., at which the binomial tail falls to `beta`."""
    from scipy.special import betaincinv

    return float(betaincinv(discarded + 1, scenarios - discarded, 1 - beta))


def shortfall_probability(case: Case, levels: Floats | None = None) -> float:
    """How often the full errors take away more than the budget's reserve, in the worst period."""
    range_mw = case.uncertainty.width * case.forecast_errors.deviation_mw
    count = max(_SAMPLES * 200 // max(range_mw.size, 200), 100)
    lost_mw = -(range_mw * nine_intervals(case, count, np.random.default_rng(0))).sum(axis=2)
    return float((lost_mw > budget_reserve_mw(case, levels) + 1e-9).mean(axis=0).max())


def evidence_note(case: Case, schedule: Schedule) -> str:
    evidence, currency = Verifier(case).evidence(schedule), case.measure("cost")
    box = cost_box(evidence)
    return (
        f"The cost lies from {box.left[0]:,.2f} to {box.right[-1]:,.2f} {currency}, and its mean from "
        f"{box.mean_range[0]:,.2f} to {box.mean_range[1]:,.2f}. "
        f"The total violation is {evidence.total_violation:.4g}."
    )


def uncertainty_notes(case: Case, schedule: Schedule) -> list[str]:
    model, method = case.uncertainty_model, case.uncertainty_method
    if not case.has_scenarios or method == "box":
        return []
    count = len(second_stage(case)) if case.is_two_stage else len(case_scenarios(case)) - 1
    held = f"Limits hold at the forecast and in each scenario ({count})."
    if case.is_two_stage:
        held = f"Each scenario ({count}) has its own dispatch. Plots and totals of energy show their mean."
    notes = [f"{held} `gridfront stress` tries others."]
    if model == "budget":
        budget, bound, sampled = (
            case.budget.size,
            case.budget.bound,
            shortfall_probability(case, schedule.quantities.get(LEVELS)),
        )
        notes.append(
            f"The budget is {budget:g}, and the paper's bound asks for at least {bound:.3f}. Sampled errors "
            f"exceed its reserve with a probability of {sampled:.2%} in the worst period."
        )
    if method == "random":
        notes.append(f"By the paper's eq. 37 the violation level is {violation_level(count):.4f}.")
    return notes


def information_notes(task: Task, values: Information | None) -> list[str]:
    if values is None and task.options.information:
        return ["There was no time left for the values of information."]
    if values is None:
        return ["--information adds the values of perfect information and of the stochastic solution."]
    currency, bound = task.case.measure("cost"), values.wait_and_see_bound
    proof = "no bound is proven" if bound is None else f"proven to be at least {bound:,.2f}"
    foreseen = (
        f"With each scenario known beforehand the mean cost is {values.wait_and_see:,.2f} {currency} "
        f"({proof}). So the value of perfect information is {values.evpi:,.2f}."
    )
    if values.vss is None:
        return [foreseen, "The plan for the mean outcome could not be made to serve every scenario."]
    return [
        foreseen,
        f"The plan for the mean outcome costs {values.mean_outcome_cost:,.2f} {currency} over the scenarios. "
        f"So the value of the stochastic solution is {values.vss:,.2f}.",
    ]


def reduction_note(case: Case, found: OutOfSample | None) -> str:
    count, currency = len(case.uncertainty.scenarios), case.measure("cost")
    text = (
        f"Of {count:,} scenarios, {case.uncertainty.reduce_to:,} were kept. Values and bounds are for those."
    )
    if found is None:
        return f"{text} The schedule could not be tried on the others here. `gridfront stress` does that."
    others = "" if found.left_out_cost is None else f", {found.left_out_cost:,.2f} in those left out"
    unserved = f" On average {found.unserved_mwh:,.4g} MWh go unserved." if found.unserved_mwh else ""
    return (
        f"{text} The mean cost of the compromise is {found.kept_cost:,.2f} {currency} in them{others}, and "
        f"{found.whole_cost:,.2f} in all. A limit breaks in {found.broken_share:.1%} of all.{unserved}"
    )
