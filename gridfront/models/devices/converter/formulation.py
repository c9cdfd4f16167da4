"""Converters as linear constraints."""

from collections.abc import Callable, Mapping

import pyomo.core as pyo

from gridfront._arrays import Floats
from gridfront.data.records.schedule import Quantities, Schedule
from gridfront.data.records.setting import Objective
from gridfront.models.devices.converter.record import Converters
from gridfront.models.machines.formulation import MachineBlock
from gridfront.models.machines.formulation.pollutants import linear_pollutants
from gridfront.models.parts.formulation import read_values, write_values
from gridfront.models.parts.linear import Expressions, LinearModel, Products
from gridfront.models.parts.linear_block import LinearBlock
from gridfront.models.parts.linear_part import LinearPart, LinearTerms


class ConverterPart(LinearPart[Converters]):
    """All but what their statuses decide."""

    @property
    def is_whole(self) -> bool:
        return not self.device.status

    def state(self, model: LinearModel) -> LinearTerms:
        converters, intake = self.device, self.device.level
        mw = model.variables(intake.name, converters.names, intake.least, intake.most)
        if not converters.status:
            model.limit_ramps("converter_ramp", converters.names, mw, converters.ramps)
        totals = {
            name: _products(converters, name, mw, 1.0 * converters.available) for name in ("cost", "emission")
        }
        totals |= linear_pollutants(converters, mw)
        return LinearTerms(mw[:, converters.owners] * converters.gains, totals, level_mw=mw)

    def read(self, value: Callable[[str], Floats]) -> Quantities:
        return {"intake_mw": value("intake_mw")}

    def values(self, schedule: Schedule) -> Mapping[str, Floats]:
        return {"intake_mw": schedule.intake_mw}


class ConverterBlock(MachineBlock[Converters], LinearBlock[Converters]):
    def build(self) -> None:
        LinearBlock.build(self)
        self.add_statuses()
        if self.device.status:
            self.hold_level()

    def running_products(self, objective: Objective) -> Products:
        return _products(self.device, objective, self.level_mw, self.changes[0])

    def write_outputs(self, schedule: Schedule) -> None:
        write_values(self.model.intake_mw, schedule.intake_mw)

    @classmethod
    def read_outputs(cls, model: pyo.Block, device: Converters) -> Quantities:
        return {"intake_mw": read_values(model.intake_mw, device.periods)}


def _products(converters: Converters, objective: Objective, mw: Expressions, on: Expressions) -> Products:
    return list(zip(converters.coefficients(objective, ("const_per_h", "per_mwh")), (on, mw), strict=True))
