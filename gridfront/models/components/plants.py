"""Renewable plants that deliver their forecast, or whatever is scheduled up to their most."""

from typing import Any

import pyomo.core as pyo

from gridfront.data.case import Case


def add_plants(model: pyo.ConcreteModel, case: Case) -> None:
    plants = {plant.name: plant for plant in case.plants}
    forecast_mw = dict(zip(plants, case.forecast_mw.T.tolist(), strict=True))

    def limits(_: Any, w: str, t: int) -> tuple[float, float]:
        return 0.0 if plants[w].is_scheduled else forecast_mw[w][t - 1], forecast_mw[w][t - 1]

    model.plants = pyo.Set(initialize=list(plants))
    model.plant_mw = pyo.Var(model.plants, model.periods, bounds=limits)
