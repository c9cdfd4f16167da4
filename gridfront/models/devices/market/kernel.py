"""Markets in the batch evaluator."""

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.schedule import Quantities
from gridfront.data.records.setting import Objective
from gridfront.models.devices.market.record import Markets
from gridfront.models.parts.kernel import MovingKernel


class MarketKernel(MovingKernel[Markets]):
    def total(self, objective: Objective, quantities: Quantities) -> Floats:
        markets, net_mw = self.device, quantities["market_mw"]
        importing = markets.buy_per_mwh if objective == "cost" else markets.emission_per_mwh
        rates = np.tensordot(importing, np.maximum(net_mw, 0))
        if objective == "cost":
            rates += np.tensordot(markets.sell_per_mwh, np.minimum(net_mw, 0))
        return markets.period_h * rates

    def move(self, quantities: Quantities, name: str, k: int, wanted_mw: Floats) -> None:
        """No period depends on another, so all of its range is open."""
        (supply,) = self.device.quantities
        quantities[name][:, k] = np.clip(wanted_mw, supply.least[:, [k]], supply.most[:, [k]])
