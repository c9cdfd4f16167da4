"""How fast a store can be filled or emptied, and the limits of one that starts outside them."""

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.record import in_period, is_within
from gridfront.data.records.device import DOWN, UP
from gridfront.data.records.setting import Setting
from gridfront.models.devices.storage.store import Store


def elapsed_h(case: Setting) -> Floats:
    """How long each period lasts for a store."""
    return case.horizon.period_h * case.per_period(case.horizon.storage_weight)


def reachable_soc(store: Store, case: Setting, way: int) -> Floats:
    """The highest or the lowest state at the end of each period. It keeps to the limit on that side."""
    of, hours = case.per_period, elapsed_h(case)
    if way == UP:
        gain_mw = of(store.max_charge_mw) * of(store.charge_efficiency) + of(store.inflow_mw)
    else:
        gain_mw = of(store.inflow_mw).clip(max=0) - of(store.max_discharge_mw) / of(
            store.discharge_efficiency
        )
    retention, edges = (
        (1 - of(store.self_discharge_per_h)) ** hours,
        of(store.soc_max if way == UP else store.soc_min),
    )
    soc, states = store.soc_initial or 0.0, []
    for kept, gain, edge in zip(retention, hours * gain_mw / store.capacity_mwh, edges, strict=True):
        soc = way * min(way * (kept * soc + gain), way * edge)
        states.append(soc)
    return np.array(states)


def eased(store: Store, case: Setting) -> Store:
    """From a measured start outside a fixed limit, a store must return as fast as its power allows.

    Limits that vary hold at the end of each period, as given. A cyclic store ends at the nearest limit.
    """
    start = store.soc_initial
    if start is None or not store.capacity_mwh:
        return store
    varies = isinstance(store.soc_min, tuple) or isinstance(store.soc_max, tuple)
    for way, field in () if varies else ((UP, "soc_min"), (DOWN, "soc_max")):
        limit = getattr(store, field)
        if way * start < way * limit and not is_within(start, limit, limit):
            reach = reachable_soc(store, case, way)
            is_out = np.logical_and.accumulate(way * reach < way * limit)
            store = store.model_copy(
                update={field: tuple(np.where(is_out, reach.clip(0, 1), limit).tolist())}
            )
    least, most = in_period(store.soc_min, -1), in_period(store.soc_max, -1)
    if store.is_cyclic and not is_within(start, least, most):
        return store.model_copy(update={"soc_final": min(max(start, least), most)})
    return store
