"""What a case must meet for its units to share the errors."""

import numpy as np

from gridfront.data.record import Conflict
from gridfront.data.records.case import Case
from gridfront.models.uncertainty.participation import inputs


def require_factors_fit(case: Case) -> None:
    if case.uncertainty_method == "box":
        _require_box_fits(case)
    for g in case.slack_units.tolist() if "loss" in case.available_objectives else ():
        case.balancing.require_follows_scenarios(g, within_box=False)
    able = inputs.unit_islands(case)[inputs.may_participate(case)]
    if not np.isin(np.flatnonzero(inputs.has_errors(case)), able).all():
        remedy = "Add one whose curves do not vary in time and, for a box, are convex"
        raise Conflict(("uncertainty", "recourse"), "no unit can take a share of the errors", remedy)


def _require_box_fits(case: Case) -> None:
    """Only then does the units' cost depend on the sum of the errors alone."""
    unmodelled = {
        "losses or an AC grid": "loss" in case.available_objectives,
        "uncertain plants in several islands": inputs.has_errors(case).sum() > 1,
    }
    for what in (what for what, is_there in unmodelled.items() if is_there):
        remedy = "Do without, or set uncertainty.method to latin-hypercube"
        raise Conflict(("uncertainty", "method"), f"participation within a box cannot take {what}", remedy)
