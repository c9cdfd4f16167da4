"""From genomes to schedules. Arrays are periods by elements by individuals."""

from dataclasses import dataclass, replace

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront.data.case import Case
from gridfront.data.schedule import AcState, Schedule
from gridfront.models.batch.arrays import (
    ALL_ON,
    NO_MARGINS,
    LossArrays,
    Running,
    UnitArrays,
    loss_arrays,
    store_arrays,
    unit_arrays,
)
from gridfront.models.batch.balance import decode_units
from gridfront.models.batch.commitment import (
    commitment_arrays,
    decode_statuses,
    output_ceilings_mw,
    output_floors_mw,
)
from gridfront.models.batch.decoded import Decoded
from gridfront.models.batch.genome import Layout
from gridfront.models.batch.grid_decoders import AcGrid, DcGrid
from gridfront.models.batch.storage import decode_stores
from gridfront.models.batch.unit_limits import ReserveCheck, limit_excesses, zone_depth_mw
from gridfront.models.dc_flows import incidence

_LOSS_ROUNDS, _SETTLED_MW = 25, 1e-8
# When it sheds units, the priority list keeps this share of the load for the losses.
_LOSS_ALLOWANCE = 0.04


@dataclass(frozen=True)
class _Island:
    """`slack_order` counts within `units`."""

    units: Ints | slice
    limits: UnitArrays
    losses: LossArrays
    slack_order: Ints


class Decoder:
    """A feasible schedule decodes to itself."""

    def __init__(self, case: Case, held_back_mw: Floats | float = 0.0) -> None:
        """Committed units must offer `held_back_mw` beyond the load and the reserve."""
        self._held_back_mw = held_back_mw
        self._case, self._units, self._stores = case, unit_arrays(case), store_arrays(case)
        self.rules = commitment_arrays(case) if case.decides_commitment else None
        kind, self._slack_units, self._reserve_mw = case.network.kind, case.slack_units, case.reserve_mw
        self._grid = AcGrid(case) if kind == "ac" else DcGrid(case) if case.network.is_dc else None
        self._load_mva = case.bus_load_mva if self._grid else None
        self._reserve = ReserveCheck(case, self.rules) if self._reserve_mw.any() else None
        self._lay_out_islands()
        statuses = np.ones(len(case.units) if self.rules else 0)
        controls = (
            (self._grid.lower, self._grid.upper)
            if isinstance(self._grid, AcGrid)
            else (0 * statuses, statuses)
        )
        self.layout = Layout(case, *controls)

    def encode(self, decoded: Decoded) -> Floats:
        controls = decoded.controls if decoded.on is None else decoded.on.astype(float)
        return self.layout.join(decoded.unit_mw, decoded.plant_mw, decoded.store_mw, controls)

    def decode(self, genomes: Floats, *, sheds: bool = False, margins_mw: Floats = NO_MARGINS) -> Decoded:
        unit_mw, plant_mw, store_mw, controls = self.layout.split(genomes)
        decode_stores(store_mw, self._stores)
        other_mw = np.concatenate([plant_mw, store_mw], axis=1)
        running = self._committed(controls, other_mw, sheds)
        loss_mw, excesses = self._balance_with_losses(unit_mw, other_mw, running, margins_mw)
        on = running.on if self.rules else None
        decoded = self._on_network(Decoded(unit_mw, plant_mw, store_mw, controls, loss_mw, excesses, on=on))
        if self._reserve:
            decoded.excesses.append(self._reserve.shortfall_mw(decoded))
        decoded.excesses.extend(
            depth * (1 if on is None else on) for depth in zone_depth_mw(unit_mw, self._units)
        )
        return decoded

    def redispatch(self, unit_mw: Floats, plant_mw: Floats, store_mw: Floats, on: Mask | None) -> Decoded:
        """These wished-for outputs balanced under the given statuses, on a DC grid."""
        running = ALL_ON if on is None else Running(on, np.full(on.shape, -np.inf), np.full(on.shape, np.inf))
        unit_mw, other_mw = unit_mw.copy(), np.concatenate([plant_mw, store_mw], axis=1)
        loss_mw, excesses = self._balance_with_losses(unit_mw, other_mw, running, NO_MARGINS)
        return self._on_network(
            Decoded(unit_mw, plant_mw, store_mw, unit_mw[:, :0], loss_mw, excesses, on=on)
        )

    def as_decoded(self, schedule: Schedule) -> Decoded:
        """A population of one, with nothing changed or worked out."""
        controls = np.zeros((len(schedule.unit_mw), 0))
        if isinstance(self._grid, AcGrid) and schedule.ac:
            controls = self._grid.controls(schedule.ac.vm_pu, schedule.ac.source_mvar, schedule.ac.tap)
        unit_mw, plant_mw, store_mw = (
            mw[:, :, None] for mw in (schedule.unit_mw, schedule.plant_mw, schedule.store_mw)
        )
        on = None if schedule.on is None else schedule.on[:, :, None]
        return Decoded(unit_mw, plant_mw, store_mw, controls[:, :, None], np.zeros(0), on=on)

    def completed(self, schedule: Schedule) -> Schedule:
        """A schedule given by its controls, with the rest of the grid's state from a power flow.

        Nothing given is changed, so a slack unit's wrong output shows as an imbalance at its bus.
        """
        flowed = self.through_grid(self.as_decoded(schedule))[0].schedule(0)
        ac = flowed.ac
        if ac and schedule.ac:
            pairs = zip(vars(schedule.ac).values(), vars(ac).values(), strict=True)
            ac = AcState(*(np.where(np.isnan(stated), found, stated) for stated, found in pairs))
        return replace(schedule, va_deg=flowed.va_deg, ac=ac)

    def through_grid(self, decoded: Decoded, load_mw: Floats | None = None) -> tuple[Decoded, Floats]:
        """With the grid's state, and what each slack unit must add. `load_mw` is periods by individuals."""
        assert self._grid is not None and self._load_mva is not None
        periods, _, individuals = decoded.unit_mw.shape

        def snapshots(array: Floats) -> Floats:
            return array.transpose(0, 2, 1).reshape(periods * individuals, array.shape[1])

        def by_individual(array: Floats) -> Floats:
            return array.reshape(periods, individuals, array.shape[1]).transpose(0, 2, 1)

        supply_mw = snapshots(np.concatenate([decoded.unit_mw, decoded.plant_mw, decoded.store_mw], axis=1))
        load_mva = self._load_mva if periods == 1 else np.repeat(self._load_mva, individuals, axis=0)
        if load_mw is not None:
            own_mva = np.array([complex(bus.load_mw, bus.load_mvar) for bus in self._case.network.buses])
            load_mva = np.outer(load_mw / own_mva.real.sum(), own_mva)
        controls = snapshots(decoded.controls)
        flows, ac = self._grid.flows(load_mva, supply_mw, controls), None
        if isinstance(self._grid, AcGrid):
            ac = AcState(*map(by_individual, (flows.vm_pu, flows.source_mvar, self._grid.taps(controls))))
        excesses = decoded.excesses + [by_individual(excess) for excess in flows.excesses]
        loss_mw, va_deg = flows.loss_mw.reshape(periods, individuals), by_individual(flows.va_deg)
        flowed = replace(decoded, loss_mw=loss_mw, excesses=excesses, va_deg=va_deg, ac=ac)
        return flowed, by_individual(flows.slack_mw)

    def _committed(self, statuses: Floats, other_mw: Floats, sheds: bool) -> Running:
        if self.rules is None:
            return ALL_ON
        on, reserve, needed_mw = (
            np.ascontiguousarray(statuses > 0.5),
            self._case.reserve,
            self._island_load_mw.sum(axis=1),
        )
        # The repair counts capacity within the ramps, and must not find fault with a feasible commitment.
        if reserve.within_ramps or sheds:
            from_stores_mw = reserve.from_stores * self._stores.max_discharge_mw.sum()
            needed_mw = needed_mw + np.maximum(self._reserve_mw - from_stores_mw, 0)
        needed_mw = (
            needed_mw * (1 + _LOSS_ALLOWANCE * (sheds and "loss" in self._case.available_objectives))
            + self._held_back_mw
        )
        decode_statuses(
            on,
            np.ascontiguousarray(needed_mw[:, None] - other_mw.sum(axis=1)),
            self._units,
            self.rules,
            sheds,
        )
        given = on, self._units, self.rules
        return Running(on, output_floors_mw(*given), output_ceilings_mw(*given))

    def _balance_with_losses(
        self, unit_mw: Floats, other_mw: Floats, running: Running, margins_mw: Floats
    ) -> tuple[Floats, list[Floats]]:
        """A DC grid's losses move with the outputs, so they are added to the load until the two agree."""
        grid, load_mw = self._grid, self._island_load_mw[:, :, None]
        if not isinstance(grid, DcGrid) or self._case.network.kind != "dc-losses":
            return self._balance(unit_mw, other_mw, load_mw, running, margins_mw)
        unit_mw *= running.on if len(running.on) else 1.0
        loss_mw = grid.island_losses_mw(np.concatenate([unit_mw, other_mw], axis=1))
        for _ in range(_LOSS_ROUNDS):
            self._balance(unit_mw, other_mw, load_mw + loss_mw, running, margins_mw)
            loss_mw, before_mw = grid.island_losses_mw(np.concatenate([unit_mw, other_mw], axis=1)), loss_mw
            if np.abs(loss_mw - before_mw).max(initial=0.0) < _SETTLED_MW:
                break
        return loss_mw.sum(axis=1), []

    def _balance(
        self, unit_mw: Floats, other_mw: Floats, loads_mw: Floats, running: Running, margins_mw: Floats
    ) -> tuple[Floats, list[Floats]]:
        """Moves the units in place. Gives the loss, and what each island is left short of."""
        excesses = []
        for island, load_mw, others in zip(
            self._islands, loads_mw.swapaxes(0, 1), self._island_others, strict=True
        ):
            short_mw = np.ascontiguousarray(load_mw - other_mw[:, others].sum(axis=1))
            own_mw, own = np.ascontiguousarray(unit_mw[:, island.units]), running
            if len(running.on):
                own = Running._make(np.ascontiguousarray(part[:, island.units]) for part in running)
            own_margins_mw = margins_mw[:, island.units].copy() if len(margins_mw) else margins_mw
            loss_mw = decode_units(
                own_mw, short_mw, island.limits, island.losses, island.slack_order, own, own_margins_mw
            )
            unit_mw[:, island.units] = own_mw
            if len(island.slack_order):
                excesses.append(np.abs(short_mw)[:, None])
        return loss_mw, excesses

    def _on_network(self, decoded: Decoded) -> Decoded:
        if self._grid is None:
            return decoded
        if isinstance(self._grid, DcGrid):
            decoded, added_mw = self.through_grid(decoded)
            decoded.excesses.extend([np.abs(added_mw)] if self._case.network.kind == "dc-losses" else [])
            return decoded
        controls = np.clip(decoded.controls, self._grid.lower[:, None], self._grid.upper[:, None])
        decoded, added_mw = self.through_grid(replace(decoded, controls=controls))
        decoded.unit_mw[:, self._slack_units] += added_mw
        limits = UnitArrays(*(limit[self._slack_units] for limit in self._units))
        decoded.excesses.extend(limit_excesses(decoded.unit_mw[:, self._slack_units], limits))
        return decoded

    def _lay_out_islands(self) -> None:
        """On a DC grid each island balances alone. On an AC grid the power flow finds the slack's output."""
        case, count = self._case, len(self._case.units)
        unit_island, other_island = (
            np.zeros(count, np.int64),
            np.zeros(len(case.plants) + len(case.stores), np.int64),
        )
        self._island_load_mw = case.load_mw[:, None]
        if isinstance(self._grid, DcGrid):
            topology = case.topology
            unit_island = topology.island[topology.unit_bus]
            other_island = topology.island[np.r_[topology.plant_bus, topology.store_bus]]
            drawn_mw = case.bus_load_mva.real + [bus.shunt_mw for bus in case.network.buses]
            self._island_load_mw = drawn_mw @ incidence(topology.island, len(self._slack_units))
        self._island_others = other_island == np.arange(self._island_load_mw.shape[1])[:, None]
        self._islands, losses = [], loss_arrays(case)
        for island, slack in enumerate(self._slack_units[: len(self._island_others)]):
            units = np.flatnonzero(unit_island == island)
            limits = UnitArrays(*(limit[units] for limit in self._units))
            order = self._slack_order(units, np.lexsort((limits.pmin_mw - limits.pmax_mw, units != slack)))
            members = slice(None) if len(units) == count else units
            self._islands.append(_Island(members, limits, losses._replace(b0=losses.b0[units]), order))

    def _slack_order(self, units: Ints, widest_first: Ints) -> Ints:
        """Under commitment the cheapest units make up a shortage, and the dearest give way to a surplus."""
        if self.rules is None:
            movers = widest_first[: 0 if isinstance(self._grid, AcGrid) else None]
            return np.column_stack([movers, 0 * movers])
        cheapest = np.argsort(np.argsort(self.rules.priority)[units])
        return np.column_stack([np.append(cheapest, cheapest[::-1]), np.repeat([1, -1], len(units))])
