"""Unit commitment instances in the JSON format of PGLib-UC."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from gridfront.data.errors import bad_input
from gridfront.data.raw_document import Origin, RawDocument
from gridfront.data.record import Conflict, Count, NonNegative, Number, Record

_Hours = Annotated[NonNegative, Field(multiple_of=1)]
# A status of 0 hours has no sign, so a unit that has only just changed its state gets this.
_AN_INSTANT_H = 1e-9
_SAME_MW = 1e-6

_UNIT_FIELDS = {
    "pmin_mw": "power_output_minimum",
    "pmax_mw": "power_output_maximum",
    "ramp_up_mw_per_h": "ramp_up_limit",
    "ramp_down_mw_per_h": "ramp_down_limit",
    "start_limit_mw": "ramp_startup_limit",
    "stop_limit_mw": "ramp_shutdown_limit",
    "min_up_h": "time_up_minimum",
    "min_down_h": "time_down_minimum",
}
_PLANT_FIELDS = {"must_take_mw": "power_output_minimum", "forecast_mw": "power_output_maximum"}
_WORKED_OUT = {
    "initial_mw": "power_output_t0",
    "cost_points": "piecewise_production",
    "cold_start_costs": "startup",
}


class _Start(Record):
    lag: _Hours
    cost: NonNegative


class _Level(Record):
    mw: Number
    cost: Number


class _Thermal(Record):
    name: str | None = None
    must_run: Literal[0, 1]
    power_output_minimum: Number
    power_output_maximum: Number
    ramp_up_limit: NonNegative
    ramp_down_limit: NonNegative
    ramp_startup_limit: Number
    ramp_shutdown_limit: Number
    time_up_minimum: _Hours
    time_down_minimum: _Hours
    power_output_t0: Number
    unit_on_t0: Literal[0, 1]
    time_up_t0: _Hours
    time_down_t0: _Hours
    startup: Annotated[tuple[_Start, ...], Field(min_length=1)]
    piecewise_production: Annotated[tuple[_Level, ...], Field(min_length=1)]

    @model_validator(mode="after")
    def _curves_cover_the_unit(self) -> Self:
        first, last = self.piecewise_production[0], self.piecewise_production[-1]
        if (
            max(abs(first.mw - self.power_output_minimum), abs(last.mw - self.power_output_maximum))
            > _SAME_MW
        ):
            problem = "does not run from power_output_minimum to power_output_maximum"
            raise Conflict("piecewise_production", problem, "Make its ends agree with them")
        if self.startup[1:] and self.startup[0].lag > max(self.time_down_minimum, 1):
            problem = "gives no cost for a start as soon as time_down_minimum allows"
            raise Conflict("startup", problem, "Make the first lag equal to time_down_minimum")
        return self


class _Renewable(Record):
    name: str | None = None
    power_output_minimum: tuple[Number, ...]
    power_output_maximum: tuple[Number, ...]


class _Instance(Record):
    time_periods: Count
    demand: tuple[Number, ...]
    reserves: tuple[Number, ...]
    thermal_generators: dict[str, _Thermal]
    renewable_generators: dict[str, _Renewable] = Field(default_factory=dict)


def pglib_uc_document(path: Path, document: Any) -> RawDocument:
    """Faults found later are still reported under the file's own names."""
    source = str(path)
    if not isinstance(document, dict) or "thermal_generators" not in document:
        raise bad_input(
            path, "thermal_generators", "is missing", "Give a file of PGLib-UC, or a stored result"
        )
    instance = RawDocument(source, document).validated(_Instance)
    values = {
        "objectives": ["cost"],
        "algorithm": "gwo",
        "commitment": {"limits_replace_ramps": False},
        "horizon": {"periods": instance.time_periods},
        "demand": {"load_mw": list(instance.demand)},
        "reserve": {"requirement_mw": list(instance.reserves)},
        "units": [_unit(*entry) for entry in instance.thermal_generators.items()],
        "plants": [_plant(*entry) for entry in instance.renewable_generators.items()],
    }
    raw = RawDocument(source, values)
    raw.origins[("demand", "load_mw")] = Origin(source, "demand")
    raw.origins[("reserve", "requirement_mw")] = Origin(source, "reserves")
    for ours, theirs, fields in (
        ("units", "thermal_generators", _UNIT_FIELDS | _WORKED_OUT),
        ("plants", "renewable_generators", _PLANT_FIELDS),
    ):
        raw.origins[(ours,)] = Origin(source, theirs)
        for index, name in enumerate(getattr(instance, theirs)):
            raw.origins |= {
                (ours, index, k): Origin(source, f"{theirs}.{name}.{v}") for k, v in fields.items()
            }
    return raw


def _unit(name: str, unit: _Thermal) -> dict[str, Any]:
    values = {"name": name} | {ours: getattr(unit, theirs) for ours, theirs in _UNIT_FIELDS.items()}
    values |= {"must_run": bool(unit.must_run), "start_cost": unit.startup[0].cost}
    values["cold_start_costs"] = [[start.lag, start.cost] for start in unit.startup[1:]]
    if unit.unit_on_t0:
        values |= {"initial_status_h": unit.time_up_t0 or _AN_INSTANT_H, "initial_mw": unit.power_output_t0}
    else:
        values["initial_status_h"] = -(unit.time_down_t0 or _AN_INSTANT_H)
    levels = [[level.mw, level.cost] for level in unit.piecewise_production]
    return values | ({"cost_points": levels} if levels[1:] else {"cost_const_per_h": levels[0][1]})


def _plant(name: str, plant: _Renewable) -> dict[str, Any]:
    return {"name": name, "curtailable": True} | {
        k: list(getattr(plant, v)) for k, v in _PLANT_FIELDS.items()
    }
