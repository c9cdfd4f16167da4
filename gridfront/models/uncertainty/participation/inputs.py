"""The errors that each island's units share. They are input to the model, the evaluator and the checker."""

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront.data.records.case import Case
from gridfront.models.uncertainty.scenarios.inputs import Scenarios, case_scenarios


def supplier_islands(case: Case) -> Ints:
    """The units come first."""
    return case.place_islands[case.supplier_places]


def unit_islands(case: Case) -> Ints:
    return supplier_islands(case)[: len(case.balancing.members)]


def island_rises_mw(case: Case, scenarios: Scenarios) -> Floats:
    """Scenarios by periods by islands: how far the load less the plants lies above the forecast."""
    shares = np.ones(1)
    if case.network.uses_grid:
        bus_mw = [bus.load_mw for bus in case.network.buses]
        shares = np.bincount(case.topology.island, bus_mw) / (case.network.load_mw or 1.0)
    plants_in = supplier_islands(case)[case.forecasts.places, None] == np.arange(len(shares))
    return (scenarios.load_mw - case.load_mw)[..., None] * shares - (
        scenarios.forecast_mw - case.forecast_mw
    ) @ plants_in


def has_errors(case: Case) -> Mask:
    """For each island."""
    return np.asarray(island_rises_mw(case, case_scenarios(case)).any(axis=(0, 1)))


def may_participate(case: Case) -> Mask:
    fit = case.balancing.may_participate(within_box=case.uncertainty_method == "box")
    return fit & has_errors(case)[unit_islands(case)]


def box_mw(case: Case) -> Floats:
    """The lowest and the highest errors, as periods by forecasts."""
    return case_scenarios(case).forecast_mw[1:3] - case.forecast_mw


def has_box_on_grid(case: Case) -> bool:
    return case.uncertainty_method == "box" and case.network.uses_grid
