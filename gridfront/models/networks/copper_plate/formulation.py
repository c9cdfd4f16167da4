"""The power balance of a system taken as one bus, with or without loss coefficients."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

from gridfront._roles import Role
from gridfront.data.records.areas import AreaLosses
from gridfront.data.records.case import Case
from gridfront.models.networks.formulation import DemandSlope, NetworkBlock, NetworkForms
from gridfront.models.parts.formulation import Assembly, Formulation, Terms
from gridfront.models.parts.linear import LinearModel, Summands, summed
from gridfront.models.parts.linear_pyomo import PyomoModel


class CopperPlate(NetworkBlock):
    """With losses the relaxation lets supply exceed demand plus loss, which is convex if B is."""

    def __init__(self, assembly: Assembly, supplies_mw: Terms) -> None:
        super().__init__(assembly, supplies_mw)
        model = self.model
        losses = self.case.losses
        self._is_a_difference = False
        arriving_mw = [summed(np.array(supplies_mw, dtype=object).T)] if supplies_mw else []
        if losses:
            model.loss_mw = pyo.Expression(model.periods, rule=lambda _, t: kron_mw(losses, self._unit_mw(t)))
            model.loss = pyo.Expression(expr=self.case.horizon.period_h * sum(model.loss_mw.values()))
            arriving_mw.append(summed(np.fromiter(model.loss_mw.values(), dtype=object)[:, None], -1.0))
        elif self.case.network.has_losses:
            model.loss = pyo.Expression(expr=0.0)
        may_spill = bool(losses) and assembly.formulation.relaxed
        _add_balance(PyomoModel(model), self.case, arriving_mw, may_spill=may_spill)

    def balance_by_swing(self, forecast: "CopperPlate", rise_mw: list[float]) -> None:
        """A scenario's balance less the forecast's: the slack moves by the error over the share that arrives.

        It says the same, but is convex on the side of a smaller swing, on which a worst case presses.
        Relaxing a plain balance would spill the surplus of a windy day, and the bound would be weak.
        """
        block, losses, (g,) = self.model, self.case.losses, self.case.slack_units
        assert losses is not None
        slopes = (losses.b_per_mw + losses.b_per_mw.T)[g].tolist()
        block.arriving, block.arrival = pyo.Var(block.periods), pyo.ConstraintList()
        for t in block.periods:
            own_mw, forecast_mw = self._unit_mw(t), forecast._unit_mw(t)
            halfway_mw = [(own + other) / 2 for own, other in zip(own_mw, forecast_mw, strict=True)]
            share = 1 - sum(b * mw for b, mw in zip(slopes, halfway_mw, strict=True)) - float(losses.b0[g])
            low, high = compute_bounds_on_expr(share)
            block.arriving[t].bounds = max(0.99 * low, 1e-9), 1.01 * high
            block.arrival.add(block.arriving[t] == share)
            self.assembly.derive(block.arriving[t], [share])
            block.balance[t].set_value(
                own_mw[g] - forecast_mw[g] - rise_mw[t - 1] * block.arriving[t] ** -1 == 0
            )
        self._is_a_difference = True

    def demand_slopes(self) -> Iterable[DemandSlope]:
        """Demand that is added to every outcome drops out of a difference."""
        return () if self._is_a_difference else super().demand_slopes()

    def _unit_mw(self, t: int) -> list[Any]:
        return [self.supplies_mw[place][t - 1] for place in self.case.loss_places]


class CopperPlateForms(NetworkForms):
    def block_type(self, formulation: Formulation) -> type[NetworkBlock]:
        return CopperPlate

    def state(self, model: LinearModel, supplies_mw: Summands) -> Any:
        return _add_balance(model, self.case, supplies_mw, may_spill=False)


def _add_balance(model: LinearModel, case: Case, arriving_mw: Summands, *, may_spill: bool) -> Any:
    load_mw = case.place_load_mw if case.suppliers else np.full((case.periods, 1), -np.inf)
    most_mw = np.inf if may_spill or not case.suppliers else load_mw
    return model.constrain_sums("balance", None, arriving_mw, load_mw, most_mw, Role.BALANCE)


def kron_mw(losses: AreaLosses, mw: list[Any]) -> Any:
    quadratic = sum(
        b * mw[i] * mw[j] for i, row in enumerate(losses.b_per_mw.tolist()) for j, b in enumerate(row) if b
    )
    return quadratic + sum(b * mw[i] for i, b in enumerate(losses.b0.tolist()) if b) + losses.b00_mw
