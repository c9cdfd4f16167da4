"""Converters as linear constraints."""

from collections.abc import Callable, Mapping

from gridfront._arrays import Floats
from gridfront.data.records.schedule import Quantities, Schedule
from gridfront.models.devices.converter.record import Converters
from gridfront.models.parts.linear import LinearModel, LinearPart, LinearTerms


class ConverterPart(LinearPart[Converters]):
    def state(self, model: LinearModel) -> LinearTerms:
        converters, intake = self.device, self.device.quantities[0]
        mw = model.variables(intake.name, converters.names, intake.least, intake.most)
        model.limit_ramps("converter_ramp", converters.names, mw, converters.ramps)
        return LinearTerms(
            mw[:, converters.owners] * converters.gains,
            {"cost": [(converters.rates("cost"), mw)], "emission": [(converters.rates("emission"), mw)]},
        )

    def read(self, value: Callable[[str], Floats]) -> Quantities:
        return {"intake_mw": value("intake_mw")}

    def values(self, schedule: Schedule) -> Mapping[str, Floats]:
        return {"intake_mw": schedule.intake_mw}
