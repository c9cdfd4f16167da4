"""The thermal units of a case."""

from collections.abc import Collection, Iterable
from functools import cached_property
from itertools import compress
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from gridfront._arrays import Floats, Mask, floats
from gridfront.data import limits
from gridfront.data.record import Conflict
from gridfront.data.records.device import BalancingDevice, Key, Quantity, Ramps
from gridfront.data.records.member import ELECTRICITY
from gridfront.data.records.schedule import Quantities, Schedule
from gridfront.data.records.setting import Objective, Setting
from gridfront.data.records.topology import ReactiveSource
from gridfront.data.tables.columns import ColumnReader
from gridfront.models.devices.thermal import rules
from gridfront.models.devices.thermal.plausibility import curve_warnings, limit_warnings
from gridfront.models.devices.thermal.timing import Commitment, Timing, has_commitment_data, timing
from gridfront.models.devices.thermal.unit import SteadyUnit, Unit

_IDLE_MW = 1e-6
_UNITS = Key(("units",), Annotated[tuple[Unit, ...], Field(max_length=limits.UNITS)], (), "the thermal units")
_COMMITMENT = Key(("commitment",), Commitment, Commitment(), "whether units may start and stop")


class ThermalUnits(BalancingDevice[SteadyUnit]):
    """Its `members` are steady. What varies is in `series`, and `given` has the records as they were read."""

    keys = _UNITS, _COMMITMENT
    path = _UNITS.path

    def __init__(self, case: Setting) -> None:
        super().__init__(case)
        self.given: tuple[Unit, ...] = self.listed
        self.varies = np.array([bool(unit.varying_fields) for unit in self.given], dtype=bool)
        self._steady = tuple(unit.steady for unit in self.given) if self.varies.any() else self.listed
        units, self.commitment = self.members, _COMMITMENT.of(case)
        self.min_mw, self.max_mw = floats(u.pmin_mw for u in units), floats(u.pmax_mw for u in units)
        self.rise_mw = self.period_h * floats((u.ramp_up_mw_per_h for u in units), missing=np.inf)
        self.fall_mw = self.period_h * floats((u.ramp_down_mw_per_h for u in units), missing=np.inf)
        is_asked = self.commitment.enabled
        is_implied = is_asked is None and any(has_commitment_data(u.model_fields_set) for u in units)
        self.decides_commitment = bool(units and (is_asked or is_implied))

    @property
    def members(self) -> tuple[SteadyUnit, ...]:
        return self._steady

    @property
    def _as_given(self) -> tuple[Unit, ...]:
        return self.given

    @cached_property
    def available(self) -> Mask:
        return self.series("available") > 0

    @cached_property
    def ramps(self) -> Ramps:
        """Unless commitment is decided, none binds on the way into an outage or out of one."""
        ramps = super().ramps
        if self.decides_commitment or self.available.all():
            return ramps
        binds = self.available & np.vstack([self.available[:1], self.available[:-1]])
        return Ramps(
            np.where(binds, ramps.rise_mw, np.inf), np.where(binds, ramps.fall_mw, np.inf), ramps.initial_mw
        )

    def waives_ramps(self, limit: str) -> Mask:
        """For which units this start or stop limit counts in place of the ramps."""
        is_given = np.array([getattr(unit, limit) is not None for unit in self.members], dtype=bool)
        return is_given & self.commitment.limits_replace_ramps

    @cached_property
    def timings(self) -> list[Timing]:
        horizon = self.period_h, self.periods
        return [
            timing(unit, idle_mw, *horizon, self.commitment, decided=self.decides_commitment)
            for unit, idle_mw in zip(self.members, self.idle_mw.T, strict=True)
        ]

    @cached_property
    def idle_mw(self) -> Floats:
        """Periods by units: where a start in that period ramps from, and a stop after it ramps to."""
        columns = [np.broadcast_to(unit.idle_mw, self.periods) for unit in self.given]
        return np.reshape(columns, (-1, self.periods)).T

    @cached_property
    def quantities(self) -> tuple[Quantity, ...]:
        least_mw, most_mw = self.series("pmin_mw"), self.series("pmax_mw")
        if not self.available.all():
            least_mw, most_mw = np.where(self.available, [least_mw, most_mw], 0.0)
        if not self.decides_commitment:
            return (Quantity("unit_mw", "MW", least_mw, most_mw, ELECTRICITY),)
        return (
            Quantity("unit_mw", "MW", np.minimum(least_mw, 0), np.maximum(most_mw, 0), ELECTRICITY),
            Quantity("on", "", np.zeros(most_mw.shape), self.series("available"), heading="{}.on"),
        )

    @property
    def objectives(self) -> Collection[Objective]:
        curves: tuple[Objective, ...] = "cost", "emission"
        return [curve for curve in curves if any(unit.states(curve) for unit in self.members)]

    @property
    def reactive_sources(self) -> list[ReactiveSource]:
        return [
            ReactiveSource(
                u.name,
                u.qmin_mvar,
                u.qmax_mvar,
                u.capability_curve,
                u.reactive_cost_terms,
                outages=tuple(np.flatnonzero(~available).tolist()),
            )
            for u, available in zip(self.members, self.available.T, strict=True)
        ]

    def require_consistent(self, objectives: Collection[Objective]) -> None:
        # A grid without any cost still serves a power flow, and the other objectives.
        needs_cost = not self.case.network.buses or "cost" in objectives
        for g, unit in enumerate(self.members):
            if needs_cost:
                rules.require_cost(unit, g)
            is_steady = not self.varies[g]
            rules.require_can_run(
                unit, g, self.case, is_committed=self.decides_commitment, is_steady=is_steady
            )
        for g in np.flatnonzero(~self.available.all(axis=0)).tolist() if self.decides_commitment else ():
            rules.require_outages_fit(self.members[g], g, self.timings[g], self.available[:, g])

    def require_follows_scenarios(self, unit: int, *, within_box: bool) -> None:
        rules.require_steady(self.given[unit], unit, "a slack unit that follows errors")
        rules.require_follows(
            self.members[unit], unit, is_committed=self.decides_commitment, within_box=within_box
        )
        for g, other in enumerate(self.members if self.case.network.has_voltages else ()):
            if other.reactive_cost_terms:
                raise Conflict(
                    ("units", g, "reactive_cost_terms"), "is not modelled under uncertainty", "Leave it out"
                )

    def may_participate(self, *, within_box: bool) -> Mask:
        """Only with convex curves does the worst case lie at an edge of a box."""
        return np.array(
            [
                not any(field.startswith(("cost_", "emission_")) for field in given.varying_fields)
                and (unit.is_convex or not within_box)
                for given, unit in zip(self.given, self.members, strict=True)
            ],
            dtype=bool,
        )

    def require_follows_evidence(self) -> None:
        for g, unit in enumerate(self.members):
            rules.require_steady(self.given[g], g, "a unit under the evidence model")
            rules.require_quadratic(unit, g)

    def warnings(self) -> list[str]:
        is_open = self.decides_commitment and "limits_replace_ramps" not in self.commitment.model_fields_set
        on_limits = limit_warnings(self.members, self.period_h) if is_open else []
        steady = list(compress(self.members, ~self.varies))
        return curve_warnings(steady, self.case.confirmed) + on_limits

    def notes(self, objectives: Collection[Objective]) -> list[str]:
        return self.unstated_emission(objectives, (unit.states("emission") for unit in self.members))

    def alone(self, units: Iterable[int]) -> dict[str, Any]:
        return {"units": tuple(self.given[g] for g in units), "commitment": Commitment(enabled=False)}

    def unramped(self) -> dict[str, Any]:
        free = dict.fromkeys(("ramp_up_mw_per_h", "ramp_down_mw_per_h", "initial_mw"))
        return self.alone(()) | {"units": tuple(unit.model_copy(update=free) for unit in self.given)}

    def columns(self, schedule: Schedule) -> dict[str, list[Any]]:
        """A status gets a column only where the output does not tell."""
        columns = dict(zip(self.names, schedule.unit_mw.T.tolist(), strict=True))
        for unit, on, mw in zip(
            self.members, () if schedule.on is None else schedule.on.T, schedule.unit_mw.T, strict=False
        ):
            if unit.pmin_mw <= 0 <= unit.pmax_mw or np.any(on != (np.abs(mw) > _IDLE_MW)):
                columns[f"{unit.name}.on"] = on.astype(int).tolist()
        return columns

    def read(self, table: ColumnReader) -> Quantities:
        """Without a column for it, a unit is on wherever it has an output, or may run at none and must."""
        unit_mw, statuses = table.take_all(self.names), []
        if not self.decides_commitment:
            return {"unit_mw": unit_mw}
        for unit, mw, available in zip(self.members, unit_mw.T, self.available.T, strict=True):
            runs = (np.abs(mw) > _IDLE_MW) | (available & (unit.must_run and unit.pmin_mw <= 0))
            statuses.append(table.take(f"{unit.name}.on", default=runs.astype(float)))
            if not np.isin(statuses[-1].round(4), (0, 1)).all():
                table.complain(
                    f"{unit.name}.on", "holds a value other than 0 and 1", "Write 1 for on and 0 for off"
                )
        return {"unit_mw": unit_mw, "on": table.side_by_side(statuses) > 0.5}
