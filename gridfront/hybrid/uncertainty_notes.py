"""What a reader should know of the scenarios behind a result."""

import numpy as np

from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Schedule
from gridfront.models.uncertainty.evidence.cost_box import cost_box
from gridfront.models.uncertainty.scenarios.inputs import case_scenarios, nine_intervals
from gridfront.models.verify import Verifier

_BETA = 1e-6
_SAMPLES = 20_000


def violation_level(scenarios: int, discarded: int = 0, beta: float = _BETA) -> float:
    """The ε of eq. 37 in Zhang et al., at which the binomial tail falls to `beta`."""
    from scipy.special import betaincinv

    return float(betaincinv(discarded + 1, scenarios - discarded, 1 - beta))


def shortfall_probability(case: Case) -> float:
    """How often the full errors take away more than the budget's reserve, in the worst period."""
    range_mw = case.uncertainty.width * case.forecast_errors.deviation_mw
    count = max(_SAMPLES * 200 // max(range_mw.size, 200), 100)
    lost_mw = -(range_mw * nine_intervals(case, count, np.random.default_rng(0))).sum(axis=2)
    return float((lost_mw > 2 * (case.budget_levels * range_mw).sum(axis=1) + 1e-9).mean(axis=0).max())


def evidence_note(case: Case, schedule: Schedule) -> str:
    evidence, currency = Verifier(case).evidence(schedule), case.measure("cost")
    box = cost_box(evidence)
    return (
        f"The cost lies from {box.left[0]:,.2f} to {box.right[-1]:,.2f} {currency}, and its mean from "
        f"{box.mean_range[0]:,.2f} to {box.mean_range[1]:,.2f}. "
        f"The total violation is {evidence.total_violation:.4g}."
    )


def uncertainty_notes(case: Case) -> list[str]:
    model, method = case.uncertainty_model, case.uncertainty_method
    if not case.has_scenarios or method == "box":
        return []
    count = len(case_scenarios(case)) - 1
    notes = [f"Limits hold at the forecast and in each scenario ({count}). `gridfront stress` tries others."]
    if model == "budget":
        budget, bound, sampled = case.budget.size, case.budget.bound, shortfall_probability(case)
        notes.append(
            f"The budget is {budget:g}, and the paper's bound asks for at least {bound:.3f}. Sampled errors "
            f"exceed its reserve with a probability of {sampled:.2%} in the worst period."
        )
    if method == "random":
        notes.append(f"By the paper's eq. 37 the violation level is {violation_level(count):.4f}.")
    return notes
