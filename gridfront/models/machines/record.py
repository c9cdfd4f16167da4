"""The machines of one kind in a case."""

import math
from abc import abstractmethod
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from itertools import zip_longest
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from gridfront._arrays import Floats, Mask, floats
from gridfront.data.errors import some
from gridfront.data.records.device import UP, Device, Key, Quantity
from gridfront.data.records.schedule import Quantities, Schedule
from gridfront.data.records.setting import OBJECTIVES, Objective
from gridfront.data.tables.columns import ColumnReader
from gridfront.models.machines.member import Machine, Pollutant, has_commitment_data, require_usable_rate
from gridfront.models.machines.rules import require_committable, require_nothing_per_start
from gridfront.models.machines.timing import Commitment, Reach, Timing, overridden_limits, timing

COMMITMENT = Key(("commitment",), Commitment, Commitment(), "whether equipment may start and stop")

_IDLE_MW = 1e-6

_Machine = TypeVar("_Machine", bound=Machine)


class PollutantCurves(NamedTuple):
    """The fields of a pollutant, each by members."""

    const_per_h: Floats
    lin_per_mwh: Floats
    quad_per_mw2h: Floats
    exp_amp_per_h: Floats
    exp_rate_per_mw: Floats
    per_start: Floats


class Machines(Device[_Machine]):
    """If one member is free to start and stop, all have a status. The others must then run."""

    # Of the names of its statuses and its rows.
    prefix: ClassVar[str]

    @cached_property
    @abstractmethod
    def outputs(self) -> tuple[Quantity, ...]:
        """Its quantities but the statuses, with their ranges while it is on. The first is its level."""

    @property
    def commitment(self) -> Commitment:
        return COMMITMENT.of(self.case)

    @cached_property
    def is_free(self) -> Mask:
        return np.array([self._is_free(k, own) for k, own in enumerate(self.listed)], dtype=bool)

    def _is_free(self, k: int, machine: _Machine) -> bool:
        if self.commitment.enabled is False or (machine.must_run and (machine.status_before_h or 1) > 0):
            return False
        is_asked = bool(self.commitment.enabled) and (machine.has_standing_terms or not self._may_idle(k))
        return is_asked or has_commitment_data(machine.model_fields_set)

    def _may_idle(self, k: int) -> bool:
        """Whether it can be on and do nothing, in every period."""
        return False

    @cached_property
    def decides_commitment(self) -> bool:
        return bool(self.is_free.any())

    @cached_property
    def timed(self) -> tuple[_Machine, ...]:
        """The members as their statuses count them."""
        held = {"must_run": True, "initial_status_h": math.inf}
        return tuple(
            own if is_free or not self.decides_commitment else own.model_copy(update=held)
            for own, is_free in zip(self.members, self.is_free, strict=True)
        )

    @property
    def status(self) -> str | None:
        return f"{self.prefix}on" if self.decides_commitment else None

    def may_stop(self, k: int) -> bool:
        return bool(self.is_free[k])

    @cached_property
    def quantities(self) -> tuple[Quantity, ...]:
        if not self.status:
            return self.outputs
        statuses = Quantity(
            self.status, "", np.zeros(self.available.shape), self.available.astype(float), heading="{}.on"
        )
        return *map(self._with_zero, self.outputs), statuses

    def _with_zero(self, output: Quantity) -> Quantity:
        if output.unit != "MW":
            return output
        stops = self.is_free[[port.member for port in self.ports(output)]]
        least = np.where(stops, np.minimum(output.least, 0), output.least)
        return replace(output, least=least, most=np.where(stops, np.maximum(output.most, 0), output.most))

    @property
    def least_mw(self) -> Floats:
        """Periods by members, of the level while it is on."""
        return self.outputs[0].least

    @property
    def most_mw(self) -> Floats:
        return self.outputs[0].most

    def edge_mw(self, way: int) -> Floats:
        """How far the level may lie from zero in this way, while it is on."""
        return self.most_mw if way == UP else -self.least_mw

    def change_edge_mw(self, verb: str, way: int) -> Floats:
        """The same by members, for the period of a start or for that before a stop."""
        edge_mw = np.abs(floats((getattr(own, f"{verb}_limit_mw") for own in self.members), np.inf))
        least_mw = floats((getattr(own, f"{verb}_min_mw") or None for own in self.members), -np.inf)
        return edge_mw if way == UP else np.minimum(edge_mw, -least_mw)

    @cached_property
    def min_mw(self) -> Floats:
        """This and the next three are the widest limits of any period."""
        return self.least_mw.min(axis=0)

    @cached_property
    def max_mw(self) -> Floats:
        return self.most_mw.max(axis=0)

    @cached_property
    def rise_mw(self) -> Floats:
        return self.period_h * self.series("ramp_up_mw_per_h", np.inf).max(axis=0)

    @cached_property
    def fall_mw(self) -> Floats:
        return self.period_h * self.series("ramp_down_mw_per_h", np.inf).max(axis=0)

    @cached_property
    def idle_mw(self) -> Floats:
        """Periods by members: where a start in that period ramps from, and a stop after it ramps to."""
        return np.clip(0.0, self.least_mw, self.most_mw)

    @cached_property
    def reaches(self) -> list[Reach]:
        widest = np.transpose([self.min_mw, self.max_mw, self.rise_mw, self.fall_mw]).tolist()
        return [Reach._make([*own, idle_mw]) for own, idle_mw in zip(widest, self.idle_mw.T, strict=True)]

    @cached_property
    def timings(self) -> list[Timing]:
        return [
            timing(own, reach, self.period_h, self.periods, self.commitment, decided=self.decides_commitment)
            for own, reach in zip(self.timed, self.reaches, strict=True)
        ]

    def starts(self, on: Mask) -> Mask:
        before = [
            first if own.was_on is None else own.was_on
            for own, first in zip(self.timings, on[0], strict=True)
        ]
        return on & ~np.vstack([before, on[:-1]])

    def waives_ramps(self, limit: str) -> Mask:
        """For which members this start or stop limit counts in place of the ramps."""
        is_given = np.array([getattr(own, limit) is not None for own in self.members], dtype=bool)
        return is_given & self.commitment.limits_replace_ramps

    @cached_property
    def pollutants(self) -> list[str]:
        return list(dict.fromkeys(own.name for machine in self.members for own in machine.pollutants))

    def pollutant_curves(self, name: str) -> list[PollutantCurves]:
        """There are several if a member lists the name more than once."""
        each = ([own for own in machine.pollutants if own.name == name] for machine in self.members)
        return [
            PollutantCurves._make(
                floats(vars(own)[field] for own in layer) for field in PollutantCurves._fields
            )
            for layer in zip_longest(*each, fillvalue=Pollutant(name=name))
        ]

    @property
    def objectives(self) -> Collection[Objective]:
        emits = any(self.emits(k, "emission") for k in range(len(self.members)))
        return ["cost", "emission"] if emits else ["cost"]

    @cached_property
    def further_objectives(self) -> Collection[Objective]:
        return [name for name in self.pollutants if name not in OBJECTIVES]

    def emits(self, k: int, name: Objective) -> bool:
        return super().emits(k, name) or (
            name in self.further_objectives and any(own.name == name for own in self.members[k].pollutants)
        )

    def is_curved(self, name: Objective) -> bool:
        curves = self.pollutant_curves(name) if name in self.further_objectives else []
        return any(own.quad_per_mw2h.any() or own.exp_amp_per_h.any() for own in curves)

    def require_consistent(self, objectives: Collection[Objective]) -> None:
        for k, (machine, reach) in enumerate(zip(self.members, self.reaches, strict=True)):
            for own in machine.pollutants:
                require_usable_rate((*self.path, k, "pollutants"), own.exp_rate_per_mw, *reach[:2])
            if self.is_free[k]:
                require_committable(machine, reach, (*self.path, k))
            elif self.commitment.enabled is None and not machine.must_run:
                require_nothing_per_start(machine, (*self.path, k))

    def warnings(self) -> list[str]:
        if "limits_replace_ramps" in self.commitment.model_fields_set:
            return []
        limits = [
            f"{self.names[k]}.{field}"
            for k in np.flatnonzero(self.is_free).tolist()
            for field in overridden_limits(self.members[k], self.reaches[k])
        ]
        text = (
            f"The ramp is tighter than {some(limits)}, and binds in its place, as in PGLib-UC. "
            "To let a start or stop limit count alone, as in PyPSA, set "
            "commitment.limits_replace_ramps = true. Setting it to false ends this note."
        )
        return [text] if limits else []

    def notes(self, objectives: Collection[Objective]) -> list[str]:
        """The emission of a fuel is given at its bus."""
        stated = (
            self.emits(k, "emission") or "heat_rate" in own.model_fields_set
            for k, own in enumerate(self.members)
        )
        return self.unstated_emission(objectives, stated)

    def output_columns(self, schedule: Schedule) -> dict[str, list[Any]]:
        return {
            output.heading.format(name): values
            for output in self.outputs
            for name, values in zip(self.names, schedule.quantities[output.name].T.tolist(), strict=True)
        }

    def read_outputs(self, table: ColumnReader) -> Quantities:
        return {q.name: table.take_all(list(map(q.heading.format, self.names))) for q in self.outputs}

    def columns(self, schedule: Schedule) -> dict[str, list[Any]]:
        """A status gets a column only where the output does not tell."""
        columns = self.output_columns(schedule)
        if self.status:
            on = schedule.quantities[self.status]
            may_idle = self.is_free & (self.min_mw <= 0) & (self.max_mw >= 0)
            is_untold = may_idle | np.any(on != self._implied_on(schedule.quantities), axis=0)
            columns |= {
                f"{self.names[k]}.on": on[:, k].astype(int).tolist() for k in np.flatnonzero(is_untold)
            }
        return columns

    def read(self, table: ColumnReader) -> Quantities:
        outputs, statuses = self.read_outputs(table), []
        if not self.status:
            return outputs
        for name, implied in zip(self.names, self._implied_on(outputs).T, strict=True):
            statuses.append(table.take(f"{name}.on", default=implied.astype(float)))
            if not np.isin(statuses[-1].round(4), (0, 1)).all():
                table.complain(
                    f"{name}.on", "holds a value other than 0 and 1", "Write 1 for on and 0 for off"
                )
        return {**outputs, self.status: table.side_by_side(statuses) > 0.5}

    def _implied_on(self, quantities: Quantities) -> Mask:
        """A machine is on wherever it has an output, or may run at none and must."""
        own = [q.name for q in self.outputs if q.unit == "MW" and q.most.shape == self.available.shape]
        runs = np.any([np.abs(quantities[name]) > _IDLE_MW for name in own], axis=0)
        on: Mask = runs | (self.available & [own.must_run for own in self.timed] & (self.min_mw <= 0))
        return on
