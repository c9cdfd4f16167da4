"""Hydro plants in Pyomo."""

from itertools import product
from typing import Any

import pyomo.environ as pyo

from gridfront.data.records.schedule import Schedule
from gridfront.data.records.setting import Objective
from gridfront.models.devices.hydro.record import HydroPlants
from gridfront.models.devices.hydro.reservoir import Reservoir
from gridfront.models.parts.formulation import Block

# Where the output is clipped, a plant is in one of these states.
_GENERATING, _IDLE = _STATES = "generating", "idle"


class HydroBlock(Block[HydroPlants]):
    """A clipped output is the curve or zero. Each state then has its own copy of the volume and the
    discharge, which is zero in the other state. That gives the tightest relaxation (Balas 1985).
    """

    def build(self) -> None:
        model, plants = self.model, self.device
        model.hydro_mw, model.discharge, model.spill, model.volume = map(self.variable, plants.quantities)
        model.water_balance = pyo.Constraint(plants.names, model.periods, rule=self._water_balance)
        clipped = [r.name for r in plants.members if plants.cascade.clips_output and _can_be_negative(r)]
        model.clipped_states = pyo.Set(dimen=2, initialize=list(product(clipped, _STATES)))
        model.in_state = pyo.Var(model.clipped_states, model.periods, domain=pyo.Binary)
        model.state_volume = pyo.Var(model.clipped_states, model.periods)
        model.state_discharge = pyo.Var(model.clipped_states, model.periods)
        model.hydro_output = pyo.ConstraintList()
        for reservoir, t in product(plants.members, model.periods):
            mw, discharge = model.hydro_mw[reservoir.name, t], model.discharge[reservoir.name, t]
            self.assembly.pieces.prohibit(discharge, reservoir.discharge_zones_per_h)
            if reservoir.name in clipped:
                self._add_clipped_output(reservoir, t)
            else:
                model.hydro_output.add(
                    mw == _curve_mw(reservoir, self._working_volume(reservoir, t), discharge)
                )

    def _water_balance(self, _: Any, name: str, t: int) -> Any:
        plants, k = self.device, self.device.names.index(name)
        arriving = sum(
            share * self._release(plants.members[j], t - lag)
            for j in plants.upstream(k)
            for lag, share in plants.lags(j)
        )
        gain = float(plants.inflow_per_h[t - 1, k]) + arriving - self._release(plants.members[k], t)
        return self.model.volume[name, t] == self._volume(plants.members[k], t - 1) + plants.period_h * gain

    def _release(self, reservoir: Reservoir, t: int) -> Any:
        if t < 1:
            return reservoir.earlier_release_per_h
        return self.model.discharge[reservoir.name, t] + self.model.spill[reservoir.name, t]

    def _volume(self, reservoir: Reservoir, t: int) -> Any:
        return self.model.volume[reservoir.name, t] if t else reservoir.volume_initial

    def _working_volume(self, reservoir: Reservoir, t: int) -> Any:
        shares = (t, self.device.cascade.end_share), (t - 1, 1 - self.device.cascade.end_share)
        return sum(share * self._volume(reservoir, when) for when, share in shares if share)

    def _add_clipped_output(self, reservoir: Reservoir, t: int) -> None:
        model, rows, name = self.model, self.model.hydro_output, reservoir.name
        rows.add(sum(model.in_state[name, state, t] for state in _STATES) == 1)
        for copies, whole, least, most in self._copies(reservoir, t):
            rows.add(sum(copies[name, state, t] for state in _STATES) == whole)
            for state in _STATES:
                copies[name, state, t].bounds = 0, most
                rows.add(copies[name, state, t] >= least * model.in_state[name, state, t])
                rows.add(copies[name, state, t] <= most * model.in_state[name, state, t])
        generating_mw, idle_mw = (
            _curve_mw(reservoir, model.state_volume[at], model.state_discharge[at], model.in_state[at])
            for at in ((name, state, t) for state in _STATES)
        )
        model.hydro_mw[name, t].setlb(max(reservoir.pmin_mw, 0.0))
        rows.add(model.hydro_mw[name, t] == generating_mw)
        rows.add(idle_mw <= 0)

    def _copies(self, reservoir: Reservoir, t: int) -> list[tuple[Any, Any, float, float]]:
        """Each with what it is a copy of, and the limits of that."""
        model, own = self.model, reservoir
        return [
            (model.state_volume, self._working_volume(own, t), own.volume_min, own.volume_max),
            (
                model.state_discharge,
                model.discharge[own.name, t],
                own.discharge_min_per_h,
                own.discharge_max_per_h,
            ),
        ]

    def total(self, objective: Objective) -> Any:
        return 0.0

    def write(self, schedule: Schedule) -> None:
        super().write(schedule)
        reservoirs = dict(zip(self.device.names, self.device.members, strict=True))
        for (name, state, t), chosen in self.model.in_state.items():
            copies = self._copies(reservoirs[name], t)
            wholes = [pyo.value(whole) for _, whole, _, _ in copies]
            chosen.value = int((_curve_mw(reservoirs[name], *wholes) > 0) == (state == _GENERATING))
            for (own, *_), whole in zip(copies, wholes, strict=True):
                own[name, state, t].set_value(whole * chosen.value, skip_validation=True)


def _curve_mw(reservoir: Reservoir, v: Any, q: Any, on: Any = 1.0) -> Any:
    terms = zip(reservoir.output_terms_mw, (on, v, q, v**2, q**2, v * q), strict=True)
    return sum(coefficient * term for coefficient, term in terms if coefficient)


def _can_be_negative(reservoir: Reservoir) -> bool:
    """A curve that is concave in each of its two arguments is least at a corner."""
    volumes = reservoir.volume_min, reservoir.volume_max
    discharges = reservoir.discharge_min_per_h, reservoir.discharge_max_per_h
    is_concave = reservoir.output_vv_mw <= 0 and reservoir.output_qq_mw <= 0
    return not is_concave or any(_curve_mw(reservoir, v, q) < 0 for v, q in product(volumes, discharges))
