"""N-1 security, by solving the DC power flow afresh without each branch."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridfront._arrays import Floats
from gridfront.data.case import Case
from gridfront.data.memo import once_for_each
from gridfront.data.schedule import Schedule
from gridfront.models.checks.findings import Excess
from gridfront.models.checks.grid import dc_flow_pu, dc_susceptances_pu


def security_excesses(case: Case, schedule: Schedule) -> Iterator[Excess]:
    if schedule.va_deg is None or not len(case.outages.branches):
        return
    branches, grid = case.network.branches, _grid(case)
    flow_mw = case.network.base_mva * dc_flow_pu(case, schedule.va_deg)
    limit_mw = case.security.rating_factor * np.array([branch.rating_mva for branch in branches])
    for lost in case.outages.branches.tolist():
        excess_mw = np.abs(grid.flows_without(lost, flow_mw)) - limit_mw
        over = np.flatnonzero(~(excess_mw <= 0).all(axis=0))
        names = [f"{branches[k].name} without {branches[lost].name}" for k in over]
        yield Excess("n-1", names, excess_mw[:, over])


class _Grid:
    def __init__(self, case: Case) -> None:
        topology, buses = case.topology, len(case.network.buses)
        count, rows = len(topology.from_bus), np.arange(len(topology.from_bus))
        entries = (
            np.repeat([1.0, -1.0], count),
            (np.tile(rows, 2), np.append(topology.from_bus, topology.to_bus)),
        )
        ends = sparse.csc_array(entries, shape=(count, buses))
        self._ends = ends[:, np.setdiff1d(np.arange(buses), topology.reference_buses)].tocsr()
        self._weights = dc_susceptances_pu(case)
        self._detours: dict[int, Floats] = {}

    def flows_without(self, lost: int, flow_mw: Floats) -> Floats:
        """What the lost branch carried must find its way through the rest."""
        if lost not in self._detours:
            weights = np.where(np.arange(len(self._weights)) == lost, 0.0, self._weights)
            matrix = sparse.csc_array(self._ends.T @ sparse.diags_array(weights) @ self._ends)
            self._detours[lost] = weights * (self._ends @ splu(matrix).solve(self._ends[[lost]].toarray()[0]))
            self._detours[lost][lost] = -1.0
        return flow_mw + np.outer(flow_mw[:, lost], self._detours[lost])


_grid = once_for_each(_Grid)
