"""Renewable plants that deliver their forecast, or whatever is scheduled up to their most."""

from typing import Any

import pyomo.core as pyo

from gridfront.data.case import Case


def add_plants(model: pyo.ConcreteModel, case: Case) -> None:
    plants = [plant.name for plant in case.plants]
    least_mw = dict(zip(plants, case.must_take_mw.T.tolist(), strict=True))
    forecast_mw = dict(zip(plants, case.forecast_mw.T.tolist(), strict=True))

    def limits(_: Any, w: str, t: int) -> tuple[float, float]:
        return least_mw[w][t - 1], forecast_mw[w][t - 1]

    model.plants = pyo.Set(initialize=plants)
    model.plant_mw = pyo.Var(model.plants, model.periods, bounds=limits)
