"""Flow limits of a DC grid, intact and after each secured outage."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.core as pyo

from gridfront.data.case import Case
from gridfront.models.dc_flows import dc_flows

_INTACT = -1
_VIOLATED_MW = 1e-7
# A limit that is violated in one period is also added where it is loaded this far, to save rounds.
_NEARLY_FULL = 0.9


class LineLimits:
    """`flows_pu` is by period and branch, both from 0. `overload_mw` eases the limits of each outage."""

    def __init__(self, model: pyo.ConcreteModel, case: Case, flows_pu: Mapping[tuple[int, int], Any]) -> None:
        model.flow_limit = pyo.ConstraintList()
        self._model, self._case, self._flows_pu = model, case, flows_pu
        self._rating_mw = np.array([branch.rating_mva for branch in case.network.branches])
        self._added: set[tuple[int, int, int]] = set()
        self.overload_mw: list[Any] = []

    def add_all(self, *, intact: bool, after_outages: bool) -> None:
        states = [_INTACT] * intact + list(range(len(self._case.outages.branches) * after_outages))
        for state in states:
            for k in np.flatnonzero(np.isfinite(self._rating_mw)).tolist():
                for t in range(self._case.periods):
                    self._add(state, t, k)

    def add_violated(self) -> list[Any]:
        """For each branch and period: its own limit, and that after its worst outage, if now violated."""
        case, flows = self._case, dc_flows(self._case)
        va_rad = np.reshape([angle.value for angle in self._model.va_rad.values()], (-1, case.periods)).T
        flow_mw, rating_mw = flows.flows_mw(va_rad), self._rating_mw
        violated = {
            (_INTACT, k)
            for k in np.flatnonzero((abs(flow_mw) > rating_mw + _VIOLATED_MW).any(axis=0)).tolist()
        }
        limit_mw = case.security.rating_factor * rating_mw
        give_mw = np.array([overload.value for overload in self.overload_mw] or [0.0])[:, None]
        for mw in flow_mw if len(case.outages.branches) else ():
            excess_mw = abs(mw + flows.outage_factors * mw[case.outages.branches, None]) - limit_mw - give_mw
            worst = excess_mw.argmax(axis=0).tolist()
            violated |= {(worst[k], k) for k in np.flatnonzero(excess_mw.max(axis=0) > _VIOLATED_MW).tolist()}
        added = []
        for state, k in sorted(violated):
            loading = abs(flow_mw[:, k]) / rating_mw[k]
            if state != _INTACT:
                moved_mw = flows.outage_factors[state, k] * flow_mw[:, case.outages.branches[state]]
                loading = abs(flow_mw[:, k] + moved_mw) / limit_mw[k]
            added += [
                row for t in np.flatnonzero(loading > _NEARLY_FULL).tolist() for row in self._add(state, t, k)
            ]
        return added

    def _add(self, state: int, t: int, k: int) -> list[Any]:
        case, rows = self._case, self._model.flow_limit
        if (state, t, k) in self._added:
            return []
        self._added.add((state, t, k))
        flow_pu, limit_pu = self._flows_pu[t, k], float(self._rating_mw[k]) / case.network.base_mva
        if state != _INTACT:
            lost = int(case.outages.branches[state])
            if lost == k:
                return []
            flow_pu = flow_pu + float(dc_flows(case).outage_factors[state, k]) * self._flows_pu[t, lost]
            limit_pu *= case.security.rating_factor
        if state == _INTACT or not self.overload_mw:
            return [rows.add((-limit_pu, flow_pu, limit_pu))]
        return [
            rows.add(sign * flow_pu - self.overload_mw[state] / case.network.base_mva <= limit_pu)
            for sign in (1, -1)
        ]
