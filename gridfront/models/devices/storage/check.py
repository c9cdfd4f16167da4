"""Power limits, state of charge and cycling of stores."""

from collections.abc import Iterator

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Schedule
from gridfront.data.records.setting import Objective
from gridfront.models.devices.storage.record import Stores
from gridfront.models.parts.check import Chart, Check
from gridfront.models.parts.findings import Excess


class StorageCheck(Check[Stores]):
    def excesses(self) -> Iterator[Excess]:
        return _excesses(self.case, self.schedule)

    def total(self, objective: Objective) -> float:
        costs = [store.cost_per_mwh * (objective == "cost") for store in self.device.members]
        return float(np.abs(self.schedule.store_mw).sum(axis=0) @ costs) * self.device.period_h

    def reserve_mw(self) -> Floats:
        unused_mw = [store.max_discharge_mw for store in self.device.members] - self.schedule.discharge_mw
        return self.device.offers_reserve * unused_mw.sum(axis=1)

    def measures(self) -> dict[tuple[str, str], float]:
        load_mw = self.case.load_mw
        if len(load_mw) == 1 or load_mw.min() <= 0:
            return {}
        return {
            ("peak_to_valley_without_stores", "%"): _peak_to_valley(load_mw),
            ("peak_to_valley", "%"): _peak_to_valley(load_mw - self.schedule.store_mw.sum(axis=1)),
        }

    def chart(self, name: str) -> Chart:
        stores, hours = self.device.members, np.arange(self.device.periods + 1.0) * self.device.period_h
        soc = np.vstack([[store.soc_initial for store in stores], _state_of_charge(self.case, self.schedule)])
        return Chart(
            "state of charge (%)", hours, 100 * soc, [(100 * s.soc_min, 100 * s.soc_max) for s in stores]
        )


def _peak_to_valley(demand_mw: Floats) -> float:
    """Eq. 26 of Cheng et al. (2018)."""
    return float(100 * np.ptp(demand_mw) / (demand_mw.max() or 1.0))


def _state_of_charge(case: Case, schedule: Schedule) -> Floats:
    """The share of each store's capacity that is filled at the end of each period."""
    stores = case.device(Stores).members
    stored_mw = schedule.charge_mw * [store.charge_efficiency for store in stores]
    drawn_mw = schedule.discharge_mw / [store.discharge_efficiency for store in stores]
    gain_mwh = np.cumsum(stored_mw - drawn_mw, axis=0) * case.horizon.period_h
    return gain_mwh / [store.capacity_mwh for store in stores] + [store.soc_initial for store in stores]


def _excesses(case: Case, schedule: Schedule) -> Iterator[Excess]:
    stores = case.device(Stores).members
    names = [store.name for store in stores]
    charge_mw, discharge_mw = schedule.charge_mw, schedule.discharge_mw
    yield Excess("charge_limit", names, np.maximum(charge_mw - [s.max_charge_mw for s in stores], -charge_mw))
    yield Excess(
        "discharge_limit",
        names,
        np.maximum(discharge_mw - [s.max_discharge_mw for s in stores], -discharge_mw),
    )
    yield Excess("simultaneous_charge", names, np.minimum(charge_mw, discharge_mw))

    soc, capacity_mwh = _state_of_charge(case, schedule), [store.capacity_mwh for store in stores]
    yield Excess("soc_min", names, (np.array([s.soc_min for s in stores]) - soc) * capacity_mwh, "MWh")
    yield Excess("soc_max", names, (soc - [s.soc_max for s in stores]) * capacity_mwh, "MWh")
    drift_mwh = np.zeros_like(soc)
    drift_mwh[-1] = (
        np.abs(soc[-1] - [s.soc_initial for s in stores]) * capacity_mwh * [s.cyclic for s in stores]
    )
    yield Excess("soc_final", names, drift_mwh, "MWh")
    yield Excess("one_cycle", names, _extra_cycling_mwh(case, schedule), "MWh")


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
