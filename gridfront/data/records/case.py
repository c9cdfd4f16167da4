"""A case: a system, the outcomes that it must meet, and its objectives."""

from collections.abc import Iterable
from typing import Self

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront.data.memo import once_for_each
from gridfront.data.records.budget import Budget
from gridfront.data.records.device import Supply
from gridfront.data.records.forecast_errors import (
    ForecastErrors,
    Forecasts,
    forecast_errors,
    uncertainty_model,
)
from gridfront.data.records.setting import OBJECTIVES, Objective
from gridfront.data.records.system import System
from gridfront.data.records.uncertainty import METHODS, Uncertainty, UncertaintyModel

_RECOURSE_FOLDERS = {"slack": "scenarios", "participation": "participation", "all": "two_stage"}


class Case(System):
    @property
    def reserve_mw(self) -> Floats:
        """The spinning reserve that the system's own row requires in each period."""
        is_elsewhere = any(mechanism.holds_spinning_reserve for mechanism in self.mechanisms)
        return np.zeros(self.periods) if is_elsewhere else self._reserve_mw.copy()

    @property
    @once_for_each
    def _reserve_mw(self) -> Floats:
        """A budget adds the whole range of the errors that it allows for."""
        if self.uncertainty_model == "budget":
            return self.spinning_mw + self.budget.reserve_mw(self.budget_levels)
        return self.spinning_mw

    def firm_reserve_mw(self, way: int) -> Floats:
        """What the mechanisms require for sure."""
        return np.zeros(self.periods) + sum(mechanism.firm_reserve_mw(way) for mechanism in self.mechanisms)

    @property
    @once_for_each
    def forecasts(self) -> Forecasts:
        """Those on the electric network."""
        names = dict.fromkeys(supply.name for supply in self.suppliers)
        entries = [own for device in self.devices for own in device.forecasts if own.name in names]
        return Forecasts(entries, list(names), self.periods)

    @property
    def forecast_mw(self) -> Floats:
        """Periods by forecasts."""
        return self.forecasts.mean_mw.copy()

    @property
    @once_for_each
    def forecast_errors(self) -> ForecastErrors:
        return forecast_errors(self.uncertainty, self.forecasts)

    @property
    def budget(self) -> Budget:
        return Budget(self, self.forecasts, self.forecast_errors)

    @property
    def budget_levels(self) -> Floats:
        return self.budget.levels(in_quarters=self.uncertainty_method == "random")

    @property
    @once_for_each
    def uncertainty_model(self) -> UncertaintyModel:
        return uncertainty_model(self.uncertainty, self.forecasts)

    @property
    def uncertainty_method(self) -> str | None:
        return self.uncertainty.method or METHODS.get(self.uncertainty_model, (None,))[0]

    @property
    def recourse_folder(self) -> str:
        """Under models. It says how a schedule meets its outcomes."""
        if not self.has_scenarios:
            return "uncertainty.evidence" if self.has_evidence else "system"
        return f"uncertainty.{_RECOURSE_FOLDERS[self.uncertainty.recourse]}"

    @property
    def has_scenarios(self) -> bool:
        return self.uncertainty_model not in ("none", "evidence")

    @property
    def is_two_stage(self) -> bool:
        """Whether each scenario has a dispatch of its own."""
        return self.has_scenarios and self.uncertainty.recourse == "all"

    @property
    def has_whole_outcomes(self) -> bool:
        """Whether each outcome is a certain case of its own, which no decision changes."""
        return self.uncertainty_model == "none" or (self.is_two_stage and not self.decides_levels)

    @property
    def has_factors(self) -> bool:
        """Whether the units share the errors by participation factors."""
        return self.has_scenarios and self.uncertainty.recourse == "participation"

    @property
    def decides_levels(self) -> bool:
        return self.is_two_stage and self.uncertainty.levels == "decided"

    @property
    def followers(self) -> Ints:
        """The units whose outputs differ from scenario to scenario."""
        is_shared = self.is_two_stage or self.has_factors
        return np.arange(len(self.balancing.members)) if is_shared else self.slack_units

    @property
    def first_stage(self) -> list[Supply]:
        """The supplies that are the same in every scenario of a two-stage case."""
        names = self.uncertainty.first_stage
        return (
            [own for own in self.all_supplies if own.device.names[own.port.member] in names] if names else []
        )

    @property
    def has_evidence(self) -> bool:
        return self.uncertainty_model == "evidence"

    @property
    def units_follow(self) -> bool:
        """Whether all units follow the imbalance, between their outputs at the two vertices."""
        return self.uncertainty_method == "follow"

    def certain(self, load_mw: Floats | None = None) -> Self:
        """The case without uncertainty, at the forecast's load or at a scenario's."""
        demand = self.demand
        if load_mw is not None and not np.array_equal(load_mw, self.load_mw):
            # The scale holds for `loads` too.
            scale = demand.scale if self.loads else 1.0
            demand_mw = (load_mw - self.load_at_mw(0.0)) / scale
            demand = demand.model_copy(
                update={"load_mw": tuple(demand_mw.tolist()), "profile": 1.0, "scale": scale}
            )
        horizon = self.horizon.model_copy(update={"periods": self.periods})
        kept = self.uncertainty.model_dump(
            include={"expectation", "samples", "bins", "seed"}, exclude_unset=True
        )
        return self.model_copy(
            update={"demand": demand, "horizon": horizon, "uncertainty": Uncertainty(model="none", **kept)}
        )

    def in_outcome(self, low_mw: Floats, high_mw: Floats, load_mw: Floats, added_reserve_mw: Floats) -> Self:
        """A certain case whose forecasts may be anything from low to high, as periods by forecasts."""
        ranges_mw = {own.name: (low_mw[:, k], high_mw[:, k]) for k, own in enumerate(self.forecasts.entries)}
        keys = {key: value for device in self.devices for key, value in device.in_outcome(ranges_mw).items()}
        if self.uncertainty_model == "budget" or added_reserve_mw.any():
            required_mw = self.per_period(self.reserve.requirement_mw) + added_reserve_mw
            keys["reserve"] = self.reserve.model_copy(update={"requirement_mw": tuple(required_mw.tolist())})
        return self.certain(load_mw).model_copy(update=keys)

    def of_units(self, units: Iterable[int]) -> Self:
        """The case with these balancing units, on throughout, and no other device or loss."""
        keys = {key.path[0] for kind in self.kinds for key in kind.keys}
        network = self.network.model_copy(update={"losses": None})
        alone = self.balancing.alone(units) | {"network": network}
        return self.certain().without("reserve", "loads", *keys).model_copy(update=alone)

    @property
    @once_for_each
    def available_objectives(self) -> tuple[Objective, ...]:
        """Those for which the case has data, and which every check works out."""
        stated = {objective for device in self.devices for objective in device.objectives}
        has_weights = self.uncertainty_model in ("sigma-points", "budget", "scenarios")
        has_data: dict[Objective, bool] = {
            "cost": "cost" in stated or not self.balancing.members,
            "emission": "emission" in stated,
            "risk": "cost" in stated and has_weights,
            "cvar": "cost" in stated and has_weights,
            "loss": self.network.has_losses,
            "voltage_deviation": self.network.has_voltages,
        }
        return tuple(
            name
            for name, present in has_data.items()
            if present and (name == "cost" or not self.has_evidence)
        )

    @property
    @once_for_each
    def further_objectives(self) -> tuple[Objective, ...]:
        """Those that are worked out only if they are asked for."""
        names = [name for device in self.devices for name in device.further_objectives]
        if self.network.has_voltages and not self.decides_commitment and self.topology.var_sources.always_run:
            names.append("l_index")
        further = (name for name in dict.fromkeys(names) if name not in self.available_objectives)
        return tuple(further) if self.has_whole_outcomes else ()

    @property
    def known_objectives(self) -> tuple[Objective, ...]:
        return *self.available_objectives, *self.further_objectives

    @property
    def reported_objectives(self) -> tuple[Objective, ...]:
        """Those that a check gives unasked."""
        further = (
            name for name in self.further_objectives if name in (*self.pollutants, *(self.objectives or ()))
        )
        return *self.available_objectives, *further

    @property
    def reads_forecasts(self) -> bool:
        """Whether the forecasts change its rows, and not only its ranges."""
        return any(mechanism.reads_forecasts for mechanism in self.mechanisms)

    @property
    def pollutants(self) -> list[Objective]:
        """Those of its objectives that the input names itself."""
        return [name for name in self.further_objectives if name not in OBJECTIVES]

    def measure(self, objective: str) -> str:
        return self.labels.emission if objective in self.pollutants else super().measure(objective)

    @property
    def default_objectives(self) -> tuple[Objective, ...]:
        return self.objectives or (
            ("cost", "emission") if "emission" in self.available_objectives else ("cost",)
        )

    def warnings(self) -> list[str]:
        """On input that is allowed, but may not mean what its author thinks."""
        is_idle = self.emission_price and "emission" not in self.available_objectives
        unpriced = ["emission_price has no effect, as nothing in the case emits."] if is_idle else []
        return [warning for device in self.devices for warning in device.warnings()] + unpriced
