"""Power limits, state of charge and cycling of stores."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from gridfront._arrays import Floats, floats
from gridfront.data.record import Changes, Conflict, KeyPath, highest, in_period, lowest
from gridfront.data.records.case import Case
from gridfront.data.records.device import UP, RoomKind
from gridfront.data.records.schedule import Schedule
from gridfront.data.records.setting import Objective
from gridfront.models.devices.storage.flexible import FlexibleLoad, Vehicle
from gridfront.models.devices.storage.record import Stores, ending_at
from gridfront.models.parts.check import Chart, Check, added_up, interpolated
from gridfront.models.parts.findings import Excess, Readings, by_name


class StorageCheck(Check[Stores]):
    def excesses(self) -> Iterator[Excess]:
        stores, names, schedule, of = self.device, self.device.names, self.schedule, self.device.series
        for constraint, mw, most_mw in (
            ("charge_limit", schedule.charge_mw, of("max_charge_mw")),
            ("discharge_limit", schedule.discharge_mw, of("max_discharge_mw")),
            ("spill_limit", schedule.spill_mw, of("inflow_mw").clip(min=0)),
        ):
            yield Excess(constraint, names, np.maximum(mw - most_mw, -mw))
        both_mw = np.minimum(schedule.charge_mw, schedule.discharge_mw)
        yield Excess("simultaneous_charge", names, both_mw * ~stores.that("simultaneous"))
        energy_mwh = self._energy_mwh
        yield Excess("soc_min", names, of("soc_min") * stores.capacity_mwh - energy_mwh[1:], "MWh")
        yield Excess("soc_max", names, energy_mwh[1:] - of("soc_max") * stores.capacity_mwh, "MWh")
        target_mwh = floats(store.soc_final for store in stores.members) * stores.capacity_mwh
        target_mwh = np.where(stores.that("is_cyclic"), energy_mwh[0], target_mwh)
        drift_mwh = np.zeros(both_mw.shape)
        drift_mwh[-1] = np.where(np.isnan(target_mwh), 0.0, np.abs(energy_mwh[-1] - target_mwh))
        yield Excess("soc_final", names, drift_mwh, "MWh")
        yield Excess("one_cycle", names, _extra_cycling_mwh(self.case, schedule), "MWh")

    @cached_property
    def _energy_mwh(self) -> Floats:
        """At the start, and then at the end of each period."""
        schedule, of, hours = self.schedule, self.device.series, self.device.elapsed_h
        stored_mw = schedule.charge_mw * of("charge_efficiency") + of("inflow_mw")
        drawn_mw = schedule.discharge_mw / of("discharge_efficiency") + schedule.spill_mw
        energy_mwh = np.vstack([schedule.start_mwh[0], (stored_mw - drawn_mw) * hours])
        if not of("self_discharge_per_h").any():
            return energy_mwh.cumsum(axis=0)
        for t, share in enumerate(np.exp(hours * np.log1p(-of("self_discharge_per_h")))):
            energy_mwh[t + 1] += share * energy_mwh[t]
        return energy_mwh

    @property
    def delivered_mw(self) -> Floats:
        mw: Floats = self.schedule.discharge_mw
        return mw

    def readings(self) -> Readings:
        names, energy_mwh = self.device.names, self._energy_mwh[1:]
        flows = {name: self.schedule.quantities[name] for name in ("charge_mw", "discharge_mw", "spill_mw")}
        states = {"state_of_charge": energy_mwh / self._sizes_mwh, "energy_mwh": energy_mwh}
        return {name: by_name(names, values) for name, values in (states | flows).items()}

    def state(self, k: int, periods: int) -> Changes:
        stores, given = self.device, self.device.given[k]
        if isinstance(given, FlexibleLoad):
            taken_mwh = (self.schedule.charge_mw * stores.elapsed_h)[:periods, k]
            return {("served_mwh",): given.served_after_mwh(self.case, taken_mwh)}
        if stores.members[k].one_cycle_per_day and round(periods * stores.period_h, 6) % 24:
            raise Conflict(
                (), "one_cycle_per_day has no state within a day", "Hand the state on after whole days"
            )
        energy_mwh = self._energy_mwh[periods, k]
        if isinstance(given, Vehicle) and given.leaves_after(self.case, periods):
            energy_mwh -= given.trip_mwh
        return {("soc_initial",): float(np.clip(energy_mwh / self._sizes_mwh[k], 0, 1))}

    def targets(self) -> Changes:
        stores, changes = self.device, dict[KeyPath, Any]()
        for k, (store, given) in enumerate(zip(stores.members, stores.given, strict=True)):
            if isinstance(given, FlexibleLoad):
                changes |= given.fixed_window(self.case, stores.path_of(k))
            elif store.cyclic:
                limits = in_period(store.soc_min, -1), in_period(store.soc_max, -1)
                soc = (
                    self._energy_mwh[0, k] / self._sizes_mwh[k]
                    if store.soc_final is None
                    else store.soc_final
                )
                changes |= ending_at(store, float(np.clip(soc, *limits)), stores.path_of(k))
        return changes

    @property
    def _sizes_mwh(self) -> Floats:
        """A store of size 0 counts as empty."""
        return np.where(self.device.capacity_mwh > 0, self.device.capacity_mwh, np.inf)

    def amounts(self, objective: Objective) -> Floats:
        return added_up(self.itemised(objective))

    def itemised(self, objective: Objective) -> dict[str, Floats]:
        schedule, of, energy_mwh = self.schedule, self.device.series, self._energy_mwh
        if objective != "cost":
            used_mwh = -np.diff(energy_mwh, axis=0) * ~self.device.that("is_cyclic")
            horizon, weights = self.case.horizon, self.case.weights(objective)
            repeats = weights / horizon.storage_weight if horizon.weights_repeat else np.ones(len(weights))
            return {"storage": used_mwh * of("emission_per_mwh") * repeats[:, None]}
        rates = (
            of("cost_per_mwh") * (schedule.charge_mw + schedule.discharge_mw)
            + of("charge_cost_per_mwh") * schedule.charge_mw
            + of("discharge_cost_per_mwh") * schedule.discharge_mw
            + of("spill_cost_per_mwh") * schedule.spill_mw
            + of("holding_cost_per_mwh_h") * energy_mwh[1:]
        )
        return {"storage": self.device.hours(objective) * rates, "wear": self._wear_costs()}

    def _wear_costs(self) -> Floats:
        costs = np.zeros(self.on.shape)
        for k, store in enumerate(self.device.members):
            if store.wear_costs and store.capacity_mwh:
                for t, depth, cycles in _rainflow(self._energy_mwh[:, k] / store.capacity_mwh):
                    costs[t, k] += cycles * interpolated([(0.0, 0.0), *store.wear_costs], np.array(depth))
        return self.device.wear_weight * costs

    def reserve_mw(self) -> Floats:
        offer_mw = np.minimum(self.room_mw(UP, "unused"), self.lasting_mw(UP, self.device.sustain_h))
        return offer_mw.clip(min=0) @ self.device.offers_reserve

    def room_mw(self, way: int, kind: RoomKind) -> Floats:
        if kind != "unused":
            return super().room_mw(way, kind)
        name = "discharge_mw" if way == UP else "charge_mw"
        return self.device.series(f"max_{name}") - self.schedule.quantities[name]

    def lasting_mw(self, way: int, sustain_h: Floats) -> Floats:
        """By the least spare energy at which a call within the period can end."""
        stores, of = self.device, self.device.series
        edge_mwh = of("soc_min" if way == UP else "soc_max") * stores.capacity_mwh
        first_edge_mwh = np.where(np.isnan(stores.initial_mwh), edge_mwh[-1], edge_mwh[0])
        spare_mwh = (way * (self._energy_mwh - np.vstack([first_edge_mwh, edge_mwh]))).clip(min=0)
        share_to_come = (1 - sustain_h / stores.elapsed_h).clip(min=0)
        callable_mwh = spare_mwh[1:] - share_to_come * np.diff(spare_mwh, axis=0).clip(min=0)
        at_bus_mwh = callable_mwh * (of("discharge_efficiency") if way == UP else 1 / of("charge_efficiency"))
        return np.divide(at_bus_mwh, sustain_h, out=np.full(at_bus_mwh.shape, np.inf), where=sustain_h > 0)

    def measures(self) -> dict[tuple[str, str], float]:
        load_mw = self.case.load_mw
        on_network = np.array([self.case.own_bus(store.bus) is None for store in self.device.members])
        if len(load_mw) == 1 or load_mw.min() <= 0:
            return {}
        return {
            ("peak_to_valley_without_stores", "%"): _peak_to_valley(load_mw),
            ("peak_to_valley", "%"): _peak_to_valley(load_mw - self.schedule.store_mw @ on_network),
        }

    def chart(self, name: str) -> Chart:
        stores, hours = self.device.members, np.arange(self.device.periods + 1.0) * self.device.period_h
        limits = [(100 * lowest(store.soc_min), 100 * highest(store.soc_max)) for store in stores]
        return Chart("state of charge (%)", hours, 100 * self._energy_mwh / self._sizes_mwh, limits)


def _rainflow(states: Floats) -> Iterator[tuple[int, float, float]]:
    """The period in which each cycle is counted, its depth, and whether it is whole or half (ASTM E1049)."""
    turns = [float(states[0])]
    for t, state in enumerate(states[1:].tolist()):
        if len(turns) > 1 and (state - turns[-1]) * (turns[-1] - turns[-2]) >= 0:
            turns.pop()
        turns.append(state)
        while len(turns) > 2 and abs(turns[-1] - turns[-2]) >= (depth := abs(turns[-2] - turns[-3])):
            yield t, depth, 0.5 if len(turns) == 3 else 1.0
            del turns[slice(0, 1) if len(turns) == 3 else slice(-3, -1)]
    yield from ((len(states) - 2, abs(after - before), 0.5) for before, after in pairwise(turns))


def _peak_to_valley(demand_mw: Floats) -> float:
    """Eq. 26 of Cheng et al. (2018)."""
    return float(100 * np.ptp(demand_mw) / (demand_mw.max() or 1.0))


def _extra_cycling_mwh(case: Case, schedule: Schedule) -> Floats:
    """For each day, entered at its last period."""
    days, output_mwh = case.days, schedule.store_mw * case.horizon.period_h
    extra_mwh = np.zeros_like(output_mwh)
    for index in (i for i, store in enumerate(case.device(Stores).members) if store.one_cycle_per_day):
        for day in np.unique(days):
            periods = np.flatnonzero(days == day)
            day_mwh = output_mwh[periods, index]
            extra_mwh[periods[-1], index] = min(_outside_one_run(day_mwh), _outside_one_run(-day_mwh))
    return extra_mwh


def _outside_one_run(flow_mwh: Floats) -> float:
    """The least energy to cancel so that the positive flows form one run with no negative among them.

    For a run R that is the positive flow outside R plus the negative inside: all the positive flow
    less the sum over R.
    """
    running = np.concatenate([[0.0], np.cumsum(flow_mwh)])
    best_run_mwh = np.max(running - np.minimum.accumulate(running))
    return float(flow_mwh[flow_mwh > 0].sum() - best_run_mwh)
