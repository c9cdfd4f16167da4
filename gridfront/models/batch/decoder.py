"""From genomes to schedules. Arrays are periods by elements by individuals."""

from dataclasses import dataclass, field, replace

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront.data.case import Case
from gridfront.data.schedule import AcState, Schedule, net_schedule
from gridfront.models.batch.arrays import (
    ALL_ON,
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
    earlier_statuses,
    output_ceilings_mw,
)
from gridfront.models.batch.grid_decoders import AcGrid, DcGrid
from gridfront.models.batch.storage import decode_stores
from gridfront.models.dc_flows import incidence


@dataclass(frozen=True)
class Decoded:
    """An excess of zero or less is no violation. `loss_mw` has no axis of elements."""

    unit_mw: Floats
    plant_mw: Floats
    store_mw: Floats
    loss_mw: Floats
    excesses: list[Floats] = field(default_factory=list)
    va_deg: Floats | None = None
    ac: AcState | None = None
    on: Mask | None = None

    def schedule(self, k: int) -> Schedule:
        va_deg = None if self.va_deg is None else self.va_deg[..., k].copy()
        ac = None if self.ac is None else AcState(*(part[..., k].copy() for part in vars(self.ac).values()))
        on = None if self.on is None else self.on[..., k].copy()
        return net_schedule(
            self.unit_mw[..., k].copy(), self.plant_mw[..., k].copy(), self.store_mw[..., k], va_deg, ac, on
        )


@dataclass(frozen=True)
class _Island:
    """`slack_order` counts within `units`."""

    units: Ints | slice
    limits: UnitArrays
    losses: LossArrays
    slack_order: Ints


class Decoder:
    """A genome lists, period by period: each unit but the slack, each scheduled plant, each store, and
    the controls: those of an AC grid, or the units' statuses where they are decided. A feasible schedule
    decodes to itself.
    """

    def __init__(self, case: Case) -> None:
        self._case, self._forecast_mw = case, case.forecast_mw
        self._units, self._stores = unit_arrays(case), store_arrays(case)
        self.rules = commitment_arrays(case) if case.decides_commitment else None
        kind, self._reserve_mw = case.network.kind, case.reserve_mw
        self._grid = AcGrid(case) if kind == "ac" else DcGrid(case) if kind == "dc" else None
        self._load_mva = case.bus_load_mva if self._grid else None
        self._slack_units = case.topology.slack_units if self._grid else np.array([_system_slack(case)])
        self._lay_out_islands()
        self._free_plants = np.flatnonzero([plant.is_scheduled for plant in case.plants])
        # Slack units alone keep their genes, idle as they are: no algorithm can search an empty genome.
        free_units = np.setdiff1d(np.arange(len(case.units)), self._slack_units)
        self._free_units = free_units if len(free_units) else self._slack_units
        if self.rules:
            self._free_units = np.arange(len(case.units))

        # An open limit would leave nothing to sample from.
        reach_mw = 2 * np.abs(case.load_mw).max()
        pmin_mw = np.where(
            np.isinf(self._units.pmin_mw), np.minimum(-reach_mw, self._units.pmax_mw), self._units.pmin_mw
        )
        pmax_mw = np.where(np.isinf(self._units.pmax_mw), np.maximum(reach_mw, pmin_mw), self._units.pmax_mw)
        low, high = (
            np.zeros(len(case.units) if self.rules else 0),
            np.ones(len(case.units) if self.rules else 0),
        )
        if isinstance(self._grid, AcGrid):
            low, high = self._grid.lower, self._grid.upper
        self._must_take_mw = case.must_take_mw
        self.binary = (
            self._genome(
                0 * pmin_mw, 0 * self._forecast_mw, 0 * self._stores.min_mwh, high * bool(self.rules)
            )
            > 0
        )
        self.lower = self._genome(pmin_mw, self._must_take_mw, -self._stores.max_charge_mw, low)
        self.upper = self._genome(pmax_mw, self._forecast_mw, self._stores.max_discharge_mw, high)

    def encode(self, schedule: Schedule) -> Floats:
        genome = self._genome(
            schedule.unit_mw, schedule.plant_mw, schedule.store_mw, self._controls(schedule)
        )
        return np.clip(genome, self.lower, self.upper)

    def decode(self, genomes: Floats, *, sheds: bool = False) -> Decoded:
        periods, individuals = len(self._forecast_mw), len(genomes)
        genes = np.asarray(genomes, dtype=float).T.reshape(periods, len(self.lower) // periods, individuals)
        cuts = np.cumsum([len(self._free_units), len(self._free_plants), len(self._stores.cyclic)])
        unit_genes, plant_genes, store_genes, controls = np.split(genes, cuts, axis=1)

        store_mw = store_genes.copy()
        decode_stores(store_mw, self._stores)
        plant_mw = np.repeat(self._forecast_mw[:, :, None], individuals, axis=2)
        plant_mw[:, self._free_plants] = np.clip(
            plant_genes, self._must_take_mw[:, self._free_plants, None], plant_mw[:, self._free_plants]
        )
        unit_mw = np.zeros((periods, len(self._units.pmin_mw), individuals))
        unit_mw[:, self._free_units] = unit_genes
        running, capacity_mw = self._committed(controls, np.concatenate([plant_mw, store_mw], axis=1), sheds)
        decoded = self._on_network(self._balanced(unit_mw, plant_mw, store_mw, running), controls)
        if self._reserve_mw.any():
            decoded.excesses.append(self._reserve_shortfall_mw(unit_mw, running.on, capacity_mw))
        if zones_mw := [edge[:, :, None] for edge in self._units.zones_mw.transpose(2, 0, 1) if edge.size]:
            depth_mw = np.minimum(unit_mw[:, :, None] - zones_mw[0], zones_mw[1] - unit_mw[:, :, None])
            decoded.excesses.append(depth_mw.max(axis=2) * (running.on if self.rules else 1))
        return replace(decoded, on=running.on) if self.rules else decoded

    def encode_all(self, decoded: Decoded) -> Floats:
        """The genomes that say outright what a commitment has been decoded to."""
        assert decoded.on is not None
        parts = decoded.unit_mw, decoded.plant_mw[:, self._free_plants], decoded.store_mw, decoded.on
        return np.clip(np.concatenate(parts, axis=1).reshape(len(self.lower), -1).T, self.lower, self.upper)

    def _committed(self, statuses: Floats, other_mw: Floats, sheds: bool) -> tuple[Running, Floats]:
        """Also the most that each unit can offer as output plus reserve."""
        if self.rules is None:
            return ALL_ON, self._units.pmax_mw[:, None]
        on, pmin_mw = np.ascontiguousarray(statuses > 0.5), self._units.pmin_mw[:, None]
        needed_mw = (self._island_load_mw.sum(axis=1) + self._reserve_mw)[:, None] - other_mw.sum(axis=1)
        decode_statuses(on, np.ascontiguousarray(needed_mw), self._units, self.rules, sheds)
        capacity_mw, ceiling_mw = output_ceilings_mw(on, self._units, self.rules)
        return Running(on, pmin_mw + ceiling_mw), pmin_mw + capacity_mw

    def _reserve_shortfall_mw(self, unit_mw: Floats, on: Mask, capacity_mw: Floats) -> Floats:
        units = self._units
        before_mw = np.concatenate(
            [np.broadcast_to(units.initial_mw[:, None], unit_mw[:1].shape), unit_mw[:-1]]
        )
        if self.rules:
            before_mw = np.where(earlier_statuses(on, self.rules), before_mw, units.pmin_mw[:, None])
        room_mw = np.maximum(np.fmin(capacity_mw, before_mw + units.rise_mw[:, None]) - unit_mw, 0)
        return (self._reserve_mw[:, None] - room_mw.sum(axis=1, where=on if self.rules else True))[:, None]

    def _on_network(self, decoded: Decoded, controls: Floats) -> Decoded:
        unit_mw = decoded.unit_mw
        if self._grid is None:
            return decoded
        if isinstance(self._grid, DcGrid):
            return self._through_grid(decoded, controls)[0]
        low, high = self._grid.lower[:, None], self._grid.upper[:, None]
        decoded, slack_mw = self._through_grid(decoded, np.clip(controls, low, high))
        unit_mw[:, self._slack_units] += slack_mw
        return replace(
            decoded, excesses=decoded.excesses + self._slack_excesses(unit_mw[:, self._slack_units])
        )

    def completed(self, schedule: Schedule) -> Schedule:
        """A schedule given by its controls, with the rest of the grid's state from a power flow.

        Nothing given is changed, so a slack unit's wrong output shows as an imbalance at its bus.
        """
        parts = (part[:, :, None] for part in (schedule.unit_mw, schedule.plant_mw, schedule.store_mw))
        given = Decoded(next(parts), next(parts), next(parts), np.zeros(0))
        flowed = self._through_grid(given, self._controls(schedule)[:, :, None])[0].schedule(0)
        ac = flowed.ac
        if ac and schedule.ac:
            pairs = zip(vars(schedule.ac).values(), vars(ac).values(), strict=True)
            ac = AcState(*(np.where(np.isnan(stated), found, stated) for stated, found in pairs))
        return replace(schedule, va_deg=flowed.va_deg, ac=ac)

    def _lay_out_islands(self) -> None:
        """On a DC grid each island balances alone. On an AC grid the power flow finds the slack's output."""
        case, count = self._case, len(self._case.units)
        if isinstance(self._grid, DcGrid):
            topology = case.topology
            unit_island, other_island = (
                topology.island[topology.unit_bus],
                topology.island[np.r_[topology.plant_bus, topology.store_bus]],
            )
            drawn_mw = case.bus_load_mva.real + [bus.shunt_mw for bus in case.network.buses]
            self._island_load_mw = drawn_mw @ incidence(topology.island, len(self._slack_units))
        else:
            unit_island, other_island = (
                np.zeros(count, np.int64),
                np.zeros(len(case.plants) + len(case.stores), np.int64),
            )
            self._island_load_mw = case.load_mw[:, None]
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
            return np.column_stack([widest_first, 0 * widest_first])[
                : 0 if isinstance(self._grid, AcGrid) else None
            ]
        cheapest = np.argsort(np.argsort(self.rules.priority)[units])
        return np.column_stack([np.append(cheapest, cheapest[::-1]), np.repeat([1, -1], len(units))])

    def _balanced(self, unit_mw: Floats, plant_mw: Floats, store_mw: Floats, running: Running) -> Decoded:
        other_mw, excesses = np.concatenate([plant_mw, store_mw], axis=1), []
        for island, load_mw, others in zip(
            self._islands, self._island_load_mw.T, self._island_others, strict=True
        ):
            short_mw = np.ascontiguousarray(load_mw[:, None] - other_mw[:, others].sum(axis=1))
            own_mw = np.ascontiguousarray(unit_mw[:, island.units])
            own = (
                Running(*(np.ascontiguousarray(part[:, island.units]) for part in running))
                if self.rules
                else running
            )
            loss_mw = decode_units(own_mw, short_mw, island.limits, island.losses, island.slack_order, own)
            unit_mw[:, island.units] = own_mw
            if len(island.slack_order):
                excesses.append(np.abs(short_mw)[:, None])
        return Decoded(unit_mw, plant_mw, store_mw, loss_mw, excesses)

    def _through_grid(self, decoded: Decoded, controls: Floats) -> tuple[Decoded, Floats]:
        assert self._grid is not None and self._load_mva is not None
        periods, _, individuals = decoded.unit_mw.shape

        def snapshots(array: Floats) -> Floats:
            return array.transpose(0, 2, 1).reshape(periods * individuals, array.shape[1])

        def by_individual(array: Floats) -> Floats:
            return array.reshape(periods, individuals, array.shape[1]).transpose(0, 2, 1)

        supply_mw = snapshots(np.concatenate([decoded.unit_mw, decoded.plant_mw, decoded.store_mw], axis=1))
        load_mva = self._load_mva if periods == 1 else np.repeat(self._load_mva, individuals, axis=0)
        flows, ac = self._grid.flows(load_mva, supply_mw, snapshots(controls)), None
        if isinstance(self._grid, AcGrid):
            ac = AcState(
                *map(by_individual, (flows.vm_pu, flows.source_mvar, self._grid.taps(snapshots(controls))))
            )
        excesses = decoded.excesses + [by_individual(excess) for excess in flows.excesses]
        loss_mw, va_deg = flows.loss_mw.reshape(periods, individuals), by_individual(flows.va_deg)
        return replace(decoded, loss_mw=loss_mw, excesses=excesses, va_deg=va_deg, ac=ac), by_individual(
            flows.slack_mw
        )

    def _slack_excesses(self, slack_mw: Floats) -> list[Floats]:
        pmin, pmax, rise, fall, initial = (limit[self._slack_units, None] for limit in self._units[:5])
        change_mw = np.diff(slack_mw, axis=0, prepend=np.where(np.isnan(initial), slack_mw[:1], initial))
        return [np.maximum(pmin - slack_mw, slack_mw - pmax), np.maximum(change_mw - rise, -change_mw - fall)]

    def _controls(self, schedule: Schedule) -> Floats:
        if isinstance(self._grid, AcGrid) and schedule.ac:
            return self._grid.controls(schedule.ac.vm_pu, schedule.ac.source_mvar, schedule.ac.tap)
        return np.zeros((len(schedule.unit_mw), 0)) if schedule.on is None else schedule.on * 1.0

    def _genome(self, unit_mw: Floats, plant_mw: Floats, store_mw: Floats, controls: Floats) -> Floats:
        parts = unit_mw[..., self._free_units], plant_mw[..., self._free_plants], store_mw, controls
        return np.hstack(
            [np.broadcast_to(part, (len(self._forecast_mw), part.shape[-1])) for part in parts]
        ).ravel()


def _system_slack(case: Case) -> int:
    """The unit named as slack, or else the one with the widest range."""
    return max(
        range(len(case.units)),
        key=lambda g: (case.units[g].name == case.slack_unit, case.units[g].pmax_mw - case.units[g].pmin_mw),
    )
