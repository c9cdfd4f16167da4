"""The thermal units in the batch evaluator."""

from functools import partial

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront.data.records.case import Case
from gridfront.data.records.device import POLYNOMIAL, UP, RoomKind
from gridfront.data.records.schedule import Quantities
from gridfront.data.records.setting import Objective
from gridfront.models.devices.thermal.kernel.arrays import UnitArrays, unit_arrays
from gridfront.models.devices.thermal.kernel.balance import decode_units
from gridfront.models.devices.thermal.kernel.curves import Curves, cost_curves, emission_curves, summed_rates
from gridfront.models.devices.thermal.kernel.limits import limit_excesses, zone_depth_mw
from gridfront.models.devices.thermal.kernel.varying import Variation
from gridfront.models.devices.thermal.record import ThermalUnits
from gridfront.models.machines.kernel import MachineKernel
from gridfront.models.machines.kernel.switching import Switching
from gridfront.models.parts.kernel import (
    ALL_ON,
    BalancingKernel,
    Closer,
    Closing,
    Encoding,
    LossArrays,
    Running,
)


class ThermalKernel(BalancingKernel[ThermalUnits], MachineKernel[ThermalUnits]):
    """Each unit has a gene for the output that it wishes. A slack unit that alone balances needs none."""

    def __init__(self, case: Case, device: ThermalUnits, encoding: Encoding = "slack") -> None:
        super().__init__(case, device, encoding)
        self._units, every = unit_arrays(device), np.arange(len(device.members))
        self._curves: dict[Objective, Curves] = {
            "cost": cost_curves(device),
            "emission": emission_curves(device),
        }
        self.switching = Switching(device, self._priority_list() if device.decides_commitment else None)
        self._rules = self.switching.rules
        self._variation = Variation(device, self._rules) if device.varies.any() else None
        self._hours = {objective: case.hours(objective) for objective in self._curves}
        # Slack units alone keep their genes, idle as they are: no algorithm can search an empty genome.
        free = np.setdiff1d(every, case.slack_units)
        self._spreads = (
            encoding != "slack"
            if device.decides_commitment
            else encoding == "spread" and not case.network.has_voltages
        )
        self._with_genes = free if len(free) and not (device.decides_commitment or self._spreads) else every
        self._leaves_ramps = encoding == "direct" and not device.decides_commitment

    def _priority_list(self) -> Ints:
        """By the average cost at full output."""
        pmax_mw, alone = self._units.pmax_mw, np.eye(len(self.device.members))[None]
        full_cost = sum(
            factor * summed_rates(alone * pmax_mw, self._curves[part], alone > 0, np.ones(1))
            for part, factor in self.case.parts_of("cost").items()
        )
        return np.argsort(
            np.where(pmax_mw > 0, full_cost / np.where(pmax_mw > 0, pmax_mw, 1), np.inf), kind="stable"
        )

    @property
    def has_greedy_rule(self) -> bool:
        return self.device.decides_commitment or bool(self._units.arc_mw.any())

    @property
    def gene_limits(self) -> tuple[Floats, Floats]:
        # An open limit would leave nothing to sample from.
        units, reach_mw = self.device, 2 * np.abs(self.case.load_mw).max()
        low_mw = np.where(np.isinf(units.min_mw), np.minimum(-reach_mw, units.max_mw), units.min_mw)
        high_mw = np.where(np.isinf(units.max_mw), np.maximum(reach_mw, low_mw), units.max_mw)
        return units.by_period(low_mw[self._with_genes]), units.by_period(high_mw[self._with_genes])

    def decode(self, genes: Floats) -> dict[str, Floats]:
        unit_mw = np.zeros((len(genes), len(self.device.members), genes.shape[2]))
        unit_mw[:, self._with_genes] = genes
        return {"unit_mw": unit_mw}

    def encode(self, quantities: Quantities) -> Floats:
        return quantities["unit_mw"][:, self._with_genes]

    def commit(self, wished_on: Mask, needed_mw: Floats, *, sheds: bool) -> Running:
        return self.switching.commit(wished_on, needed_mw, sheds=sheds)

    def available(self, individuals: int) -> Mask:
        return np.repeat(self.device.available[..., None], individuals, axis=2)

    def closer(self, units: Ints, slack: int | None, losses: LossArrays) -> Closer:
        """What is not spread goes to the slack, and then to the widest ranges. Under commitment the cheapest
        units make up a shortage, and the dearest give way to a surplus.
        """
        limits = self._units.of(units)
        if self._leaves_ramps:
            limits = limits._replace(rise_mw=limits.rise_mw + np.inf, fall_mw=limits.fall_mw + np.inf)
        if self.encoding != "spread":
            limits = limits._replace(arc_mw=0 * limits.arc_mw)
        if self._rules is None:
            movers = np.lexsort((limits.pmin_mw - limits.pmax_mw, units != slack))[
                : 0 if slack is None else 1 if self._leaves_ramps else None
            ]
            order = np.column_stack([movers, 0 * movers])
        else:
            cheapest = np.argsort(np.argsort(self._rules.priority)[units])
            order = np.column_stack([np.append(cheapest, cheapest[::-1]), np.repeat([1, -1], len(units))])
        members = slice(None) if len(units) == len(self.device.members) else units
        losses = losses._replace(b0=losses.b0[units])
        close, variation = (
            partial(_close_balance, members, limits, losses, order, self._spreads),
            self._variation,
        )
        if variation is None:
            return close
        return lambda mw, short_mw, closing: close(mw, short_mw, variation.narrowed(closing, mw.shape[2]))

    def total(self, objective: Objective, quantities: Quantities) -> Floats:
        if objective not in self._curves:
            return self.emissions(objective, quantities).sum(axis=(0, 1))
        mw, on = quantities["unit_mw"], self._running(quantities)
        total = summed_rates(mw, self._curves[objective], on, self._hours[objective])
        total += self._variation.added(objective, mw, on) if self._variation else 0.0
        return total + self.switching.transitions(objective, on)

    def rates_per_h(self, objective: Objective, quantities: Quantities) -> Floats:
        """Of the emission alone. Only a quota needs them one by one."""
        mw, (amp, rate) = quantities["unit_mw"], self._curves[objective].exponential.T[..., None]
        const, lin, quad = (self.device.series(f"{objective}_{term}")[..., None] for term in POLYNOMIAL)
        return const + (lin + quad * mw) * mw + amp * np.exp(rate * mw)

    def running_totals(self, objective: Objective, mw: Floats, units: Ints | slice, on: Mask) -> Floats:
        curves = Curves(*(part[units] for part in self._curves[objective]))
        return summed_rates(mw, curves, on, np.full(len(mw), self.device.period_h))

    def _running(self, quantities: Quantities) -> Mask:
        """Empty if all are."""
        if self._variation:
            return self._variation.running(quantities.get("on"), quantities["unit_mw"].shape[2])
        return quantities.get("on", ALL_ON.on)

    def excesses(self, quantities: Quantities) -> list[Floats]:
        mw, on = quantities["unit_mw"], self._running(quantities)
        in_zones = [depth * on if len(on) else depth for depth in zone_depth_mw(mw, self._units)]
        if self._variation or (
            self._rules and (self._rules.start_floor_mw + self._rules.stop_floor_mw).any()
        ):
            return [*in_zones, self.switching.excesses(mw, self.on(quantities))]
        return in_zones + (limit_excesses(mw, self._units)[1:] if self._leaves_ramps else [])

    def limit_excesses(self, mw: Floats, units: Ints) -> list[Floats]:
        if self._variation and self.device.varies[units].any():
            return self._variation.limit_excesses(mw, units)
        return limit_excesses(mw, self._units.of(units))

    def zone_excesses(self, mw: Floats, units: Ints) -> list[Floats]:
        return zone_depth_mw(mw, self._units.of(units))

    def reserve_mw(self, quantities: Quantities) -> Floats:
        kind: RoomKind = "ramp" if self.case.reserve.within_ramps else "range"
        return np.maximum(self.room_mw(quantities, UP, kind), 0).sum(axis=1)


def _close_balance(
    units: Ints | slice,
    limits: UnitArrays,
    losses: LossArrays,
    order: Ints,
    spreads: bool,
    unit_mw: Floats,
    short_mw: Floats,
    closing: Closing,
) -> Floats:
    own_mw, (running, margins_mw, greedy) = np.ascontiguousarray(unit_mw[:, units]), closing
    if len(running.on):
        running = Running._make(
            np.ascontiguousarray(part[:, units]) if len(part) else part for part in running
        )
    own = Closing(running, margins_mw[:, units].copy() if len(margins_mw) else margins_mw, greedy)
    loss_mw = decode_units(own_mw, short_mw, limits, losses, order, spreads, own)
    unit_mw[:, units] = own_mw
    return loss_mw
