"""Every unit has its output in each scenario, which is its own at the forecast plus its share of the error.

Where there are losses, the slack unit also takes their change.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.core as pyo

from gridfront._arrays import Floats
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import FACTORS, Outcomes, Quantities, Schedule
from gridfront.models.networks.dc.flows import dc_flows
from gridfront.models.networks.dc.formulation.cycles import flow_limits_mw
from gridfront.models.networks.dc.formulation.injections import angles_rad
from gridfront.models.parts.formulation import read_values, terms_of, write_values
from gridfront.models.parts.linear_pyomo import PyomoModel
from gridfront.models.system.formulation import ForecastBlocks
from gridfront.models.uncertainty.participation import inputs
from gridfront.models.uncertainty.scenarios.formulation import ScenarioBlocks
from gridfront.models.uncertainty.scenarios.inputs import Scenarios

_VIOLATED_MW = 1e-7


class ParticipationBlocks(ScenarioBlocks):
    def __init__(self, forecast: ForecastBlocks, scenarios: Scenarios) -> None:
        case, model, linear = forecast.case, forecast.model, PyomoModel(forecast.model)
        names, islands = case.balancing.names, inputs.unit_islands(case)
        self._factors = factors = linear.variables(
            FACTORS, names, 0.0, inputs.may_participate(case).astype(float)
        )
        self._box: BoxFlows | None = None
        super().__init__(forecast, scenarios)
        model.sharing = pyo.ConstraintList()
        for island in np.flatnonzero(inputs.has_errors(case)):
            for own in factors[:, islands == island]:
                model.sharing.add(sum(own) == 1)
        if case.decides_commitment:
            linear.constrain("sharing_while_on", names, factors - linear.entries(model.on, names), upper=0.0)
        # The balance implies the row of one unit in each island.
        is_free = np.isin(np.arange(len(names)), case.slack_units)
        unit_mw = np.array(terms_of(model, case.balancing.output, names), dtype=object).T
        for rise_mw, own_mw in zip(inputs.island_rises_mw(case, scenarios)[1:], self._slack_mw, strict=True):
            moved_mw = np.array(own_mw, dtype=object).T - unit_mw - factors * rise_mw[:, islands]
            for mw in moved_mw[:, ~is_free].ravel():
                model.sharing.add(mw == 0)

    def _cover_box(self) -> None:
        """The scenarios cover the units' limits and ramps. Each line has a worst corner of its own."""
        if inputs.has_box_on_grid(self.case):
            self._box = BoxFlows(self.forecast, self._factors)

    @property
    def adders(self) -> list[Callable[[], list[Any]]]:
        is_lazy = self._box and self.forecast.assembly.formulation.lazy
        return [*super().adders, *([self._box.add_violated] if self._box and is_lazy else [])]

    def write(self, schedule: Schedule, outcomes: Outcomes | None) -> None:
        write_values(self.model.component(FACTORS), schedule.quantities[FACTORS])
        super().write(schedule, outcomes)

    @classmethod
    def read(cls, model: pyo.Block, case: Case, forecast: Schedule) -> Quantities:
        """Round-off in their sum would be multiplied by the error."""
        factors, islands = (
            read_values(model.component(FACTORS), case.periods).clip(min=0),
            inputs.unit_islands(case),
        )
        factors *= 1.0 if forecast.on is None else forecast.on
        sums = factors @ (islands[:, None] == islands)
        return {FACTORS: factors / np.where(np.abs(sums - 1) < 1e-5, sums, 1.0)}


class BoxFlows:
    """The limits of a DC grid for every error within the box, intact and after each secured outage.

    An error e of a plant moves a flow by (its shift factor - y) e, where y is the mean of the units' shift
    factors by participation. So in the worst corner, the plants whose shift factors exceed y are at one edge
    and the others at the other. Each such corner is a linear row.
    """

    def __init__(self, forecast: ForecastBlocks, factors: Any) -> None:
        case = self._case = forecast.case
        self._flows, self._factors, self._box_mw = dc_flows(case), factors, inputs.box_mw(case)
        self._supplies_mw = np.array(forecast.supplies_mw, dtype=object).T
        self._idle_mw = self._flows.flows_mw(angles_rad(case, np.zeros(self._supplies_mw.shape)))
        self._added, forecast.model.box_flow = set[tuple[int, ...]](), pyo.ConstraintList()
        self._rows = forecast.model.box_flow
        for state in () if forecast.assembly.formulation.lazy else self._states:
            shifts, _, limits_mw = self._in_state(state)
            for side, t, k in np.argwhere(np.isfinite(limits_mw)).tolist():
                for threshold in [-np.inf, *np.unique(shifts[k, case.forecasts.places])]:
                    self._add(state, side, t, k, threshold)

    @property
    def _states(self) -> range:
        """The intact grid is -1."""
        return range(-1, len(self._case.outages.branches))

    def _in_state(self, state: int) -> tuple[Floats, Floats, Floats]:
        """The shift factors of the suppliers, the flows without supply, and the limits on flows."""
        case, shifts = self._case, self._flows.shift_factors[:, self._case.topology.supply_bus]
        if state < 0:
            return shifts, self._idle_mw, np.array(flow_limits_mw(case))
        lost, shares = case.outages.branches[state], self._flows.outage_factors[state]
        limit_mw = np.where(
            np.arange(len(shares)) == lost, np.inf, case.security.rating_factor * case.ratings_mva
        )
        idle_mw = self._idle_mw + np.outer(self._idle_mw[:, lost], shares)
        return shifts + np.outer(shares, shifts[lost]), idle_mw, np.array([-limit_mw, limit_mw])

    def add_violated(self) -> list[Any]:
        """For each side, period and branch, the worst corner in its worst state."""
        value, places = np.vectorize(pyo.value, otypes=[float]), self._case.forecasts.places
        supply_mw, factors, found = (
            value(self._supplies_mw),
            value(self._factors),
            dict[tuple[int, ...], Any](),
        )
        for state in self._states:
            shifts, idle_mw, limits_mw = self._in_state(state)
            taken = factors @ shifts[:, : factors.shape[1]].T
            moves_mw = (shifts[:, places] - taken[..., None]) * self._box_mw[:, :, None]
            ends_mw = idle_mw + supply_mw @ shifts.T + np.sort(moves_mw, axis=0).sum(axis=-1)
            beyond_mw = np.array([limits_mw[0] - ends_mw[0], ends_mw[1] - limits_mw[1]])
            for side, t, k in np.argwhere(beyond_mw > _VIOLATED_MW).tolist():
                own = beyond_mw[side, t, k], state, taken[t, k]
                found[side, t, k] = max(own, found.get((side, t, k), own))
        return [
            row for (side, t, k), (_, state, y) in found.items() for row in self._add(state, side, t, k, y)
        ]

    def _add(self, state: int, side: int, t: int, k: int, threshold: float) -> list[Any]:
        shifts, idle_mw, limits_mw = self._in_state(state)
        shifts = np.where(np.abs(shifts[k]) < 1e-11, 0.0, shifts[k])
        of_plants = shifts[self._case.forecasts.places]
        if (key := (state, side, t, k, int((of_plants > threshold).sum()))) in self._added:
            return []
        self._added.add(key)
        errors_mw = np.where((of_plants > threshold) == side, self._box_mw[1, t], self._box_mw[0, t])
        factors = self._factors[t]
        flow_mw = self._supplies_mw[t] @ shifts - factors @ (errors_mw.sum() * shifts[: len(factors)])
        room_mw = float(limits_mw[side, t, k] - idle_mw[t, k] - of_plants @ errors_mw)
        # The term of no weight keeps it an expression where nothing moves this flow.
        flow_mw += 0.0 * factors[0]
        return [self._rows.add(flow_mw <= room_mw if side else flow_mw >= room_mw)]
