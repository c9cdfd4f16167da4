"""A DC grid by its angles or by its injections in Pyomo, and by its flows in arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gridfront._arrays import Floats
from gridfront._roles import Role
from gridfront.data.records.schedule import Quantities, Schedule
from gridfront.models.networks.dc.flows import dc_flows
from gridfront.models.networks.dc.formulation.angles import DcAngles
from gridfront.models.networks.dc.formulation.cycles import FLOWS, add_flows
from gridfront.models.networks.dc.formulation.injections import DcInjections, angles_rad
from gridfront.models.networks.formulation import NetworkBlock, NetworkForms
from gridfront.models.parts.formulation import Formulation
from gridfront.models.parts.linear import LinearModel, Summands


class DcForms(NetworkForms):
    def block_type(self, formulation: Formulation) -> type[NetworkBlock]:
        return DcAngles if formulation.with_angles and not self.case.network.has_losses else DcInjections

    @property
    def is_linear(self) -> bool:
        case = self.case
        return super().is_linear and not case.security.enabled and bool(dc_flows(case).mw_per_rad.all())

    def state(self, model: LinearModel, supplies_mw: Summands) -> Any:
        case = self.case
        arriving_mw = [*supplies_mw, add_flows(model, case)]
        load_mw = case.place_load_mw
        return model.constrain_sums("balance", case.places, arriving_mw, load_mw, load_mw, Role.GRID_BALANCE)

    def state_of(self, schedule: Schedule) -> Quantities:
        return {"va_deg": np.degrees(angles_rad(self.case, schedule.member_mw))}

    def values(self, schedule: Schedule) -> Mapping[str, Floats]:
        return {FLOWS: dc_flows(self.case).flows_mw(angles_rad(self.case, schedule.member_mw))}
