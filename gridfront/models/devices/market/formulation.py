"""Markets in Pyomo."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridfront.data.records.setting import Objective
from gridfront.models.devices.market.record import Markets
from gridfront.models.parts.formulation import Block, terms_of


class MarketBlock(Block[Markets]):
    """An objective is linear in the net import, with a change of slope at zero where both ways are open.

    If exports pay more than imports cost, the slope falls there, and a binary keeps the two apart.
    """

    def build(self) -> None:
        self.model.markets = pyo.Set(initialize=self.device.names)
        self.model.market_mw = self.variable(self.device.quantities[0])

    def total(self, objective: Objective) -> Any:
        markets, rates = self.device, []
        importing = markets.buy_per_mwh if objective == "cost" else markets.emission_per_mwh
        exporting = markets.sell_per_mwh if objective == "cost" else np.zeros(importing.shape)
        for k, net_mw in enumerate(terms_of(self.model, "market_mw", markets.names)):
            for mw, above, below in zip(
                net_mw, importing[:, k].tolist(), exporting[:, k].tolist(), strict=True
            ):
                if mw.lb == 0:
                    rates.append(above * mw)
                else:
                    rates.append(below * mw + self.assembly.pieces.turns(mw, [(0.0, above - below)]))
        return markets.period_h * sum(rates)
