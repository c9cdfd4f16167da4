"""The dispatch model with a balance that may give way, to find where demand cannot be met."""

import pyomo.core as pyo

from gridfront.data.case import Case
from gridfront.models.dispatch import dispatch_model

_EARLIER_WEIGHT = 10.0


def elastic_model(case: Case, last_period: int) -> pyo.ConcreteModel:
    """`imbalance_mw` weighs the shortfall and the surplus of the periods up to `last_period`.

    The earlier periods weigh more, so that the imbalance shows in the last one wherever it can.
    """
    model = dispatch_model(case)
    reach_mw = (
        2 * sum(abs(unit.pmin_mw) + abs(unit.pmax_mw) for unit in case.units)
        + sum(store.max_charge_mw + store.max_discharge_mw for store in case.stores)
        + float(abs(case.load_mw).max() + case.forecast_mw.sum(axis=1).max())
        + (abs(case.losses.b00_mw) if case.losses else 0.0)
    )
    model.shortfall_mw = pyo.Var(model.periods, bounds=(0, reach_mw))
    model.surplus_mw = pyo.Var(model.periods, bounds=(0, reach_mw))
    for t, row in model.balance.items():
        row.set_value(row.body + model.shortfall_mw[t] - model.surplus_mw[t] == row.upper)
    missed_mw = [model.shortfall_mw[t] + model.surplus_mw[t] for t in range(1, last_period + 1)]
    model.imbalance_mw = pyo.Expression(expr=missed_mw[-1] + _EARLIER_WEIGHT * sum(missed_mw[:-1]))
    return model
