"""Markets as linear constraints."""

from collections.abc import Mapping

import numpy as np
import pyomo.core as pyo

from gridfront._arrays import Floats, in_any_row
from gridfront.data.records.schedule import Schedule
from gridfront.data.records.setting import Objective
from gridfront.models.devices.market.record import Markets
from gridfront.models.parts.linear import Expressions, LinearModel, LinearPart, LinearTerms
from gridfront.models.parts.linear_block import LinearBlock


class MarketPart(LinearPart[Markets]):
    """An objective is linear in the net import, with a change of slope at zero where both ways are open.

    If exports pay more than imports cost, the slope falls there, and a binary keeps the two apart.
    """

    def state(self, model: LinearModel) -> LinearTerms:
        markets, (supply,) = self.device, self.device.quantities
        net_mw = model.variables("market_mw", markets.names, supply.least, supply.most)
        objectives: tuple[Objective, ...] = "cost", "emission"
        rates = {objective: markets.rates(objective) for objective in objectives}
        import_mw = self._imports(
            model, net_mw, np.any([above < below for above, below in rates.values()], axis=0)
        )
        totals = {
            name: [(below, net_mw), (above - below, import_mw)] for name, (above, below) in rates.items()
        }
        totals["cost"].append(self._peak_cost(model, net_mw, import_mw))
        return LinearTerms(net_mw, totals)

    def _imports(self, model: LinearModel, net_mw: Expressions, slope_falls: Floats) -> Expressions:
        names, (supply,) = self.device.names, self.device.quantities
        cannot_export = supply.least == 0
        is_two_way = ~cannot_export & (supply.most > 0)
        has_variable = in_any_row(is_two_way) | model.is_for_users
        import_mw = model.variables("import_mw", names, 0.0, supply.most, has_variable)
        most_export_mw = np.where(cannot_export, 0.0, np.inf)
        where = has_variable & (supply.most > 0)
        model.constrain("import_floor", names, import_mw - net_mw, 0.0, most_export_mw, where)
        is_directed = (is_two_way & (slope_falls > 0)) | model.is_for_users
        importing = model.directions("importing", names, is_directed)
        model.constrain(
            "import_only", names, import_mw - importing * supply.most, upper=0.0, where=is_directed
        )
        exported_mw = import_mw - net_mw - importing * supply.least
        model.constrain("export_only", names, exported_mw, upper=-supply.least, where=is_directed)
        return import_mw + net_mw * (cannot_export & ~has_variable).astype(float)

    def _peak_cost(
        self, model: LinearModel, net_mw: Expressions, import_mw: Expressions
    ) -> tuple[Floats, Expressions]:
        """`peak_mw` is the highest import so far in its span. A single variable would join the span."""
        markets, names = self.device, self.device.names
        is_charged = markets.series("peak_cost_per_mw") > 0
        most_mw = markets.quantities[0].most.max(axis=0)
        peak_mw = model.variables("peak_mw", names, 0.0, most_mw, is_charged[0])
        model.constrain("peak_floor", names, peak_mw - net_mw, lower=0.0, where=is_charged)
        rise_mw = peak_mw - model.earlier(peak_mw) * (1.0 - markets.opens_bill)
        model.constrain("peak_stays", names, rise_mw, lower=0.0, where=is_charged & ~markets.opens_bill)
        is_pinned = is_charged & model.is_for_users
        sets_peak = model.directions("sets_peak", names, is_pinned)
        model.constrain("peak_kept", names, rise_mw - sets_peak * most_mw, upper=0.0, where=is_pinned)
        beyond_mw = peak_mw - import_mw + sets_peak * most_mw
        model.constrain("peak_set", names, beyond_mw, upper=most_mw, where=is_pinned)
        return markets.peak_prices_per_mw * np.roll(markets.opens_bill, -1, axis=0), peak_mw

    def values(self, schedule: Schedule) -> Mapping[str, Floats]:
        net_mw = schedule.market_mw
        import_mw = np.maximum(net_mw, 0)
        peak_mw = import_mw.copy()
        for t in range(1, len(net_mw) * bool(self.device.series("peak_cost_per_mw").any())):
            peak_mw[t] = np.maximum(peak_mw[t], peak_mw[t - 1] * ~self.device.opens_bill[t])
        return {
            "market_mw": net_mw,
            "import_mw": import_mw,
            "importing": 1.0 * (net_mw > 0),
            "peak_mw": peak_mw,
            "sets_peak": 1.0 * (peak_mw == import_mw),
        }


class MarketBlock(LinearBlock[Markets]):
    def build(self) -> None:
        self.model.markets = pyo.Set(initialize=self.device.names)
        super().build()
