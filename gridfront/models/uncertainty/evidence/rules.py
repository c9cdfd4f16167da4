"""What a case must meet for the evidence model."""

import numpy as np

from gridfront.data.record import Conflict, KeyPath
from gridfront.data.records.case import Case


def require_evidence_fits(case: Case) -> None:
    path: KeyPath = ("uncertainty", "model")
    if not case.network.is_dc or case.security.enabled or len(case.slack_units) > 1:
        raise Conflict(
            path, "evidence needs one DC island without N-1 security", "Set network.model to dc or dc-losses"
        )
    if not (case.uncertainty.loads or any(forecast.wind for forecast in case.forecasts.entries)):
        raise Conflict(
            path, "evidence has no uncertain input", "Give uncertainty.loads, or a plant uncertain_wind"
        )
    if np.any(case.load_factor < 0):
        raise Conflict(("demand", "load_mw"), "is negative", "Give loads of 0 or more")
    buses = [bus.id for bus in case.network.buses]
    for index, load in enumerate(case.uncertainty.loads):
        if load.bus not in buses or load.bus in [other.bus for other in case.uncertainty.loads[:index]]:
            raise Conflict(
                ("uncertainty", "loads", index, "bus"),
                "is not a bus, or is listed twice",
                "Name a bus of the grid once",
            )
    case.balancing.require_follows_evidence()
    for forecast in case.forecasts.entries:
        if forecast.deviation_mw is not None:
            raise Conflict(
                (*forecast.path, "deviation_mw"), "has no meaning for evidence", "Give uncertain_wind"
            )
