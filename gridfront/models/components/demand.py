"""How the rows of a model move with one more MW of demand. Prices follow from this."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo

from gridfront._arrays import Floats, Ints
from gridfront.data.case import Case


@dataclass(frozen=True, eq=False)
class DemandSlope:
    """The change in a row's body less its bound, for each of some buses. Periods and buses count from 0.

    A row of None is the objective `loss`.
    """

    row: Any
    period: int
    buses: Ints
    per_mw: Floats


def price_places(case: Case) -> int:
    """Each bus of a grid has a price. Otherwise the system has one."""
    return len(case.network.buses) if case.network.uses_grid else 1


def balance_slopes(model: pyo.Block, case: Case) -> Iterator[DemandSlope]:
    """Where each place has a balance of its own, with the demand as its bound."""
    per_mw = np.full(1, -1 / (case.network.base_mva if case.network.uses_grid else 1.0))
    for index, row in enumerate(model.balance.values()):
        yield DemandSlope(row, index % case.periods, np.full(1, index // case.periods), per_mw)


def reserve_slopes(model: pyo.ConcreteModel, case: Case) -> Iterator[DemandSlope]:
    """A reserve that is a share of the demand grows with it."""
    rows = list(model.reserve.items())
    rows += [(t, row) for (_, t), row in model.lasting_reserve.items()] if case.has_evidence else []
    buses = np.arange(price_places(case))
    for t, row in rows if case.reserve.share else ():
        yield DemandSlope(row, t - 1, buses, np.full(len(buses), -case.reserve.share))


def loss_slopes(model: pyo.ConcreteModel, case: Case) -> Iterator[DemandSlope]:
    """A grid's loss is written in terms of its demand. `loss_shares` says where each outcome's counts."""
    buses = np.arange(price_places(case))
    for row, weight, block in model.loss_shares if case.network.uses_grid else ():
        for t, slopes in enumerate(block.loss_slopes()):
            yield DemandSlope(row, t, buses, weight * case.horizon.period_h * slopes)
