"""Power limits, state of charge and cycling of stores."""

from collections.abc import Iterator

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.case import Case
from gridfront.data.schedule import Schedule
from gridfront.models.checks.findings import Excess


def state_of_charge(case: Case, schedule: Schedule) -> Floats:
    """The share of each store's capacity that is filled at the end of each period."""
    stored_mw = schedule.charge_mw * [store.charge_efficiency for store in case.stores]
    drawn_mw = schedule.discharge_mw / [store.discharge_efficiency for store in case.stores]
    gain_mwh = np.cumsum(stored_mw - drawn_mw, axis=0) * case.horizon.period_h
    soc: Floats = gain_mwh / [store.capacity_mwh for store in case.stores] + [
        s.soc_initial for s in case.stores
    ]
    return soc


def storage_excesses(case: Case, schedule: Schedule) -> Iterator[Excess]:
    stores = case.stores
    names = [store.name for store in stores]
    charge_mw, discharge_mw = schedule.charge_mw, schedule.discharge_mw
    yield Excess("charge_limit", names, np.maximum(charge_mw - [s.max_charge_mw for s in stores], -charge_mw))
    yield Excess(
        "discharge_limit",
        names,
        np.maximum(discharge_mw - [s.max_discharge_mw for s in stores], -discharge_mw),
    )
    yield Excess("simultaneous_charge", names, np.minimum(charge_mw, discharge_mw))

    soc, capacity_mwh = state_of_charge(case, schedule), [store.capacity_mwh for store in stores]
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
    for index in (i for i, store in enumerate(case.stores) if store.one_cycle_per_day):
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
