"""Kirchhoff's current law, which the checks of the grids share."""

from abc import abstractmethod

import numpy as np

from gridfront._arrays import Complexes, Floats
from gridfront.data.records.case import Case
from gridfront.models.networks.check import NetworkCheck
from gridfront.models.parts.findings import Excess, Readings, by_name


class GridCheck(NetworkCheck):
    @abstractmethod
    def branch_flows_mva(self) -> tuple[Complexes, Complexes]:
        """The power that enters each branch at its from end and at its to end, periods by branches."""

    @property
    def va_deg(self) -> Floats:
        assert self.schedule.va_deg is not None
        return self.schedule.va_deg

    @property
    def branch_names(self) -> list[str]:
        return [branch.name for branch in self.case.network.branches]

    @property
    def angle_limits_deg(self) -> Floats:
        branches = self.case.network.branches
        return np.reshape([(branch.angle_min_deg, branch.angle_max_deg) for branch in branches], (-1, 2)).T

    def readings(self) -> Readings:
        flows = {
            "flow_mw": self.branch_flows_mva()[0].real,
            "loading": self.loading_mva() / self.case.ratings_mva,
        }
        of_branches = {name: by_name(self.branch_names, values) for name, values in flows.items()}
        return super().readings() | of_branches | {"va_deg": by_name(self.case.places, self.va_deg)}

    def loading_mva(self) -> Floats:
        """What counts against each branch's rating."""
        loading_mva: Floats = np.abs(self.branch_flows_mva()).max(axis=0)
        return loading_mva

    def angle_excess(self, angle_deg: Floats) -> Excess:
        low_deg, high_deg = self.angle_limits_deg
        beyond_deg = np.maximum(low_deg - angle_deg, angle_deg - high_deg)
        return Excess("angle_limit", self.branch_names, beyond_deg, "degrees")

    def mismatch_mva(self, at_from: Complexes, at_to: Complexes, square_pu: Floats | float) -> Complexes:
        """The active supply of each bus, less its load, its shunt and what enters its branches."""
        case = self.case
        topology = case.topology
        shunt_mva = np.array([complex(bus.shunt_mw, -bus.shunt_mvar) for bus in case.network.buses])
        mismatch_mva = -case.bus_load_mva - square_pu * shunt_mva
        np.add.at(mismatch_mva.T, topology.supply_bus, np.transpose(self.schedule.member_mw))
        np.subtract.at(mismatch_mva.T, topology.from_bus, np.transpose(at_from))
        np.subtract.at(mismatch_mva.T, topology.to_bus, np.transpose(at_to))
        return mismatch_mva


def across_deg(case: Case, va_deg: Floats) -> Floats:
    return va_deg[:, case.topology.from_bus] - va_deg[:, case.topology.to_bus]
