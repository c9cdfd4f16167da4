"""The thermal units in the batch evaluator."""

from functools import cached_property, partial

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Quantities
from gridfront.data.records.setting import Objective
from gridfront.models.devices.thermal.kernel.arrays import UnitArrays, unit_arrays
from gridfront.models.devices.thermal.kernel.balance import decode_units
from gridfront.models.devices.thermal.kernel.commitment import (
    TransitionCosts,
    commitment_arrays,
    decode_statuses,
    output_ceilings_mw,
    output_floors_mw,
)
from gridfront.models.devices.thermal.kernel.curves import Curves, cost_curves, emission_curves, summed_rates
from gridfront.models.devices.thermal.kernel.limits import Headroom, limit_excesses, zone_depth_mw
from gridfront.models.devices.thermal.kernel.varying import Variation
from gridfront.models.devices.thermal.record import ThermalUnits
from gridfront.models.parts.kernel import (
    ALL_ON,
    BalancingKernel,
    Closer,
    Closing,
    Encoding,
    LossArrays,
    Running,
)


class ThermalKernel(BalancingKernel[ThermalUnits]):
    """Each unit has a gene for the output that it wishes. A slack unit that alone balances needs none."""

    def __init__(self, case: Case, device: ThermalUnits, encoding: Encoding = "slack") -> None:
        super().__init__(case, device, encoding)
        self._units, every = unit_arrays(device), np.arange(len(device.members))
        self._rules = commitment_arrays(device) if device.decides_commitment else None
        self._curves: dict[Objective, Curves] = {
            "cost": cost_curves(device),
            "emission": emission_curves(device),
        }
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
        assert self._rules is not None
        given = np.ascontiguousarray(wished_on), self._units, self._rules
        decode_statuses(given[0], np.ascontiguousarray(needed_mw), self._units, self._rules, sheds)
        return Running(given[0], output_floors_mw(*given), output_ceilings_mw(*given))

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
        mw, on = quantities["unit_mw"], self._running(quantities)
        total = summed_rates(mw, self._curves[objective], on, self._hours[objective])
        total += self._variation.added(objective, mw, on) if self._variation else 0.0
        return total + self._transitions.totals(on) if objective == "cost" and self._rules else total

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
        if self._rules and len(floors_mw := output_floors_mw(on, self._units, self._rules)):
            in_zones.append((floors_mw - mw) * on)
        if self._variation:
            return in_zones + self._variation.excesses(mw, on)
        return in_zones + (limit_excesses(mw, self._units)[1:] if self._leaves_ramps else [])

    def limit_excesses(self, mw: Floats, units: Ints) -> list[Floats]:
        if self._variation and self.device.varies[units].any():
            return self._variation.excesses(mw, self.device.available[:, units, None], units)
        return limit_excesses(mw, self._units.of(units))

    def zone_excesses(self, mw: Floats, units: Ints) -> list[Floats]:
        return zone_depth_mw(mw, self._units.of(units))

    def reserve_mw(self, quantities: Quantities) -> Floats:
        room_mw = self._headroom.of_each_mw(quantities["unit_mw"], quantities.get("on"))
        if self._variation:
            room_mw = np.minimum(
                room_mw, self._variation.headroom_mw(quantities["unit_mw"], self._running(quantities))
            )
        return np.maximum(room_mw, 0).sum(axis=1)

    @cached_property
    def _transitions(self) -> TransitionCosts:
        return TransitionCosts(self.device)

    @cached_property
    def _headroom(self) -> Headroom:
        return Headroom(self.device, self._rules)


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
