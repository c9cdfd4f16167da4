"""The probability box of a schedule's cost, for reports."""

import numpy as np

from gridfront.data.records.uncertainty import Dependence
from gridfront.models.uncertainty.evidence.boxes import case_boxes
from gridfront.models.uncertainty.evidence.check import EvidenceCheck
from gridfront.models.uncertainty.evidence.inputs import SIGNS
from gridfront.models.uncertainty.evidence.pbox import PBox, total


def cost_box(checked: EvidenceCheck) -> PBox:
    case, settings = checked.case, checked.case.uncertainty
    if case.units_follow:
        boxes = [_fuel_box(checked, t) for t in range(case.periods)]
    else:
        price = settings.imbalance_cost_per_mw2h * case.horizon.period_h
        boxes = [
            case_boxes(case).imbalance_box(t, mw).quadratic(0, price)
            for t, mw in enumerate(checked.flows_mw[0])
        ]
    across: Dependence = "independent" if settings.dependence == "independent" else "unknown"
    return total(boxes, across).scaled(1, checked.centre.total("cost"))


def _fuel_box(checked: EvidenceCheck, t: int) -> PBox:
    """Towards each vertex the cost is a parabola, so a slice's extremes are at its ends or at the turn."""
    (left, right), periods = checked.ways(t, checked.drift(t)), checked.case.periods
    places = [left, right, np.clip(0, left, right)]
    for sign in SIGNS:
        half, whole = checked.extra_fuel(np.full((2, periods), sign) * [[0.5], [1.0]])[:, t]
        places.append(np.clip(sign * (whole - 4 * half) / (4 * whole - 8 * half or 1.0), left, right))
    costs = checked.extra_fuel(np.repeat(np.array(places)[..., None], periods, axis=2))[..., t]
    return PBox.of_focal_elements(costs.min(axis=0), costs.max(axis=0))
