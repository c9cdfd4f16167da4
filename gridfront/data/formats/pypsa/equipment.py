"""PyPSA's generators, links and stores as the records of a case."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridfront._arrays import Floats, in_any_row
from gridfront.data.formats.pypsa.components import Components, plain, scaled
from gridfront.data.formats.pypsa.files import is_pypsa_before
from gridfront.data.record import KeyPath

Values = dict[str, Any]
# The list that a component goes into, its position among its kind, and its record without a name.
Records = Iterator[tuple[KeyPath, int, Values]]

_STORES: KeyPath = ("storage", "stores")
_FOR_EVER_H = 1e6
_ON_THROUGHOUT = {"must_run": True, "initial_status_h": _FOR_EVER_H}
# For a zero that a case would divide by. It is below what any solver or check can see.
NOTHING = 1e-14


@dataclass
class Context:
    """`unlimited` stands in for an infinite limit. It `commits` if some generator is committable."""

    period_h: float
    storage_h: Floats
    buses: Mapping[str, int | str]
    emissions: Mapping[str, float]
    unlimited: float
    commits: bool

    def places(self, components: Components, attribute: str = "bus") -> list[Values]:
        buses = components.texts(attribute)
        components.refuse(
            attribute, [bus not in self.buses for bus in buses], "is no bus", "Name one of the network"
        )
        return [
            {"bus": self.buses.get(bus)} | ({"carrier": carrier.strip()} if carrier.strip() else {})
            for bus, carrier in zip(buses, components.texts("carrier"), strict=True)
        ]

    def emission_rates(self, components: Components) -> Floats:
        return np.array([self.emissions.get(carrier, 0.0) for carrier in components.texts("carrier")])


def _stated(**series: Any) -> Values:
    """Those that are not zero throughout."""
    return {key: plain(values) for key, values in series.items() if np.any(values)}


def _range(components: Components, context: Context, prefix: str = "p") -> tuple[Floats, Floats]:
    nominal = components.nominal(f"{prefix}_nom")
    low, high = (components.series(f"{prefix}_{end}_pu") for end in ("min", "max"))
    for end, is_forced in ("min", low > 0), ("max", high < 0):
        problem = "asks for a share of an infinite capacity"
        components.refuse(f"{prefix}_{end}_pu", is_forced & np.isinf(nominal), problem, "Give a finite one")
    return scaled(nominal, low, context.unlimited), scaled(nominal, high, context.unlimited)


def _limits(components: Components, context: Context, prefix: str = "p") -> tuple[Floats, Floats]:
    """A set point narrows both. One beyond them leaves the lower above the upper, which is then refused."""
    low, high = _range(components, context, prefix)
    fixed = components.series(f"{prefix}_set")
    is_free = np.isnan(fixed)
    return np.where(is_free, low, np.maximum(low, fixed)), np.where(is_free, high, np.minimum(high, fixed))


class _Ramps:
    """PyPSA limits a direction that has a ramp or a start or stop limit, and takes 1 for the other."""

    def __init__(self, components: Components, context: Context) -> None:
        self._period_h, self.initial_mw = context.period_h, components.static("p_init").astype(float)
        nominal = components.nominal("p_nom")
        up, down = components.series("ramp_limit_up"), components.series("ramp_limit_down")
        start, stop = (
            components.static(f"ramp_limit_{way}").astype(float) for way in ("start_up", "shut_down")
        )
        self.rise_mw, self.fall_mw = (
            scaled(nominal, np.where(np.isnan(ramp) & ~np.isnan(limit), 1.0, ramp), 2 * context.unlimited)
            for ramp, limit in ((up, start), (down, stop))
        )
        self._is_limited = in_any_row(~np.isnan(np.vstack([self.rise_mw, self.fall_mw])))
        self.start_mw, self.stop_mw = (
            scaled(nominal, np.nan_to_num(limit, nan=1.0)) for limit in (start, stop)
        )

    def fields(self, k: int, widest_mw: float) -> Values:
        """In a snapshot without a limit, the ramp is one that cannot bind."""
        if not self._is_limited[k]:
            return {}
        widest_mw += abs(np.nan_to_num(self.initial_mw[k]))
        ramps = {
            f"ramp_{way}_mw_per_h": plain(np.nan_to_num(mw[:, k], nan=2 * widest_mw) / self._period_h)
            for way, mw in (("up", self.rise_mw), ("down", self.fall_mw))
            if not np.isnan(mw[:, k]).all()
        }
        return ramps | ({} if np.isnan(self.initial_mw[k]) else {"initial_mw": float(self.initial_mw[k])})


def generators(components: Components, context: Context) -> Records:
    """One that only varies with the weather becomes a plant, and any other a unit."""
    is_committable = components.static("committable")
    (low_mw, high_mw), ramps = _limits(components, context), _Ramps(components, context)
    cost, bend = components.series("marginal_cost"), components.series("marginal_cost_quadratic")
    rates, efficiency = context.emission_rates(components), components.series("efficiency")
    with np.errstate(divide="ignore"):
        emission = np.divide(rates, efficiency, out=np.zeros(efficiency.shape), where=rates != 0)
    commitment = _Commitment(components, ramps, low_mw, context.period_h) if is_committable.any() else None
    for k, values in enumerate(context.places(components)):
        low, high = low_mw[:, k], high_mw[:, k]
        values |= {"cost_lin_per_mwh": plain(cost[:, k])}
        values |= {"emission_lin_per_mwh": plain(emission[:, k])} if context.emissions else {}
        dynamics = ramps.fields(k, np.abs([low, high]).max())
        if np.ptp(high) and not (
            is_committable[k] or dynamics or bend[:, k].any() or np.any((low < 0) | (low > high))
        ):
            yield (
                ("plants",),
                k,
                values | {"forecast_mw": plain(high), "curtailable": True} | _stated(must_take_mw=low),
            )
            continue
        values |= (
            {"pmin_mw": plain(low), "pmax_mw": plain(high)}
            | dynamics
            | _stated(cost_quad_per_mw2h=bend[:, k])
        )
        if commitment and is_committable[k]:
            values = commitment.committed(k, values, low)
            if np.any(low > high):
                values |= {
                    "available": plain((low <= high).astype(float)),
                    "pmax_mw": plain(np.maximum(low, high)),
                }
        elif context.commits:
            values |= _ON_THROUGHOUT
        yield ("units",), k, values


class _Commitment:
    def __init__(self, components: Components, ramps: _Ramps, low_mw: Floats, period_h: float) -> None:
        self._components, self._ramps, self._period_h = components, ramps, period_h
        self._costs = {
            ours: components.series(theirs)
            for ours, theirs in (
                ("start_cost", "start_up_cost"),
                ("stop_cost", "shut_down_cost"),
                ("cost_const_per_h", "stand_by_cost"),
            )
        }
        # PyPSA's row for a rise holds at a stop too, and that for a fall at a start. Each then sets a floor.
        self._floors_mw = {
            "stop_min_mw": ramps.start_mw - ramps.rise_mw,
            "start_min_mw": ramps.stop_mw - ramps.fall_mw,
        }
        is_ramped = ~np.isnan(ramps.rise_mw) | ~np.isnan(ramps.fall_mw)
        unmodelled = {
            "p_set": ~np.isnan(components.series("p_set")),
            "p_nom_mod": components.static("p_nom_mod") > 0,
            "an infinite p_nom": np.isinf(components.nominal("p_nom")),
            "p_min_pu below zero, with ramp limits": is_ramped & (low_mw < 0),
        }
        # Before version 1.4, a unit that is said to have been both on and off was on.
        self._was_on_wins = is_pypsa_before(1, 4)
        up, down = (components.static(f"{way}_time_before") for way in ("up", "down"))
        unmodelled["down_time_before below min_down_time, with up_time_before"] = (
            self._was_on_wins & (up > 0) & (down > 0) & (down < components.static("min_down_time"))
        )
        for way, mw, floor_mw in zip(
            ("up", "down"), (ramps.rise_mw, ramps.fall_mw), self._floors_mw.values(), strict=True
        ):
            has_holes = np.isnan(mw) != np.isnan(mw[0])
            unmodelled[f"ramp_limit_{way} as this series"] = has_holes | (
                (np.ptp(mw, axis=0) > 0) & (floor_mw > low_mw.min(axis=0))
            )
        for attribute, where in unmodelled.items():
            problem, remedy = (
                f"is not modelled for a committable {components.kind.lower()}",
                "Do without it, or without committable",
            )
            components.refuse(attribute, where & components.static("committable"), problem, remedy)

    def committed(self, k: int, values: Values, low_mw: Floats) -> Values:
        def hours(attribute: str) -> float:
            return self._period_h * float(self._components.static(attribute)[k])

        on_h, off_h = hours("up_time_before"), hours("down_time_before")
        status_h = (on_h or -off_h if self._was_on_wins else -off_h or on_h) or -_FOR_EVER_H
        values = {key: own for key, own in values.items() if key != "initial_mw" or status_h > 0}
        values |= {
            "initial_status_h": status_h,
            "min_up_h": hours("min_up_time"),
            "min_down_h": hours("min_down_time"),
        }
        values |= _stated(**{key: costs[:, k] for key, costs in self._costs.items()})
        for way, verb, limit_mw in (
            ("up", "start", self._ramps.start_mw),
            ("down", "stop", self._ramps.stop_mw),
        ):
            values |= {f"{verb}_limit_mw": float(limit_mw[k])} if f"ramp_{way}_mw_per_h" in values else {}
        values |= {key: float(mw[0, k]) for key, mw in self._floors_mw.items() if mw[0, k] > low_mw.min()}
        return values


def links(components: Components, context: Context) -> Records:
    cost = components.series("marginal_cost")
    (low_mw, high_mw), ramps = _limits(components, context), _Ramps(components, context)
    outputs: list[list[Values]] = [[] for _ in components.names]
    for port, (buses, efficiency) in components.outputs().items():
        is_unknown = [bus not in context.buses and (bool(bus) or port == "bus1") for bus in buses]
        components.refuse(port, is_unknown, "is no bus", "Name one of the network")
        for k in (k for k, bus in enumerate(buses) if bus):
            outputs[k].append({"bus": context.buses.get(buses[k]), "efficiency": plain(efficiency[:, k])})
    is_committable = components.static("committable")
    commitment = _Commitment(components, ramps, low_mw, context.period_h) if is_committable.any() else None
    components.refuse(
        "p_max_pu", is_committable & (low_mw > high_mw), "is below p_min_pu", "Lower p_min_pu there"
    )
    for k, values in enumerate(context.places(components, "bus0")):
        low, high = low_mw[:, k], high_mw[:, k]
        values |= {"outputs": outputs[k], "min_mw": plain(low), "max_mw": plain(high)}
        values |= _stated(cost_per_mwh=cost[:, k]) | ramps.fields(k, np.abs([low, high]).max())
        if commitment and is_committable[k]:
            values = commitment.committed(k, values, low)
        yield ("converters",), k, values


def energy_sums(components: Components) -> Records:
    """The quotas of generators, without their members."""
    limits_mwh = {end: components.static(f"e_sum_{end}").astype(float) for end in ("min", "max")}
    for k in range(len(components)):
        if stated := {end: float(mwh[k]) for end, mwh in limits_mwh.items() if np.isfinite(mwh[k])}:
            yield ("quotas",), k, stated


def storage_units(components: Components, context: Context) -> Records:
    of, max_hours = components.series, components.static("max_hours").astype(float)
    fixed_mwh, full_mwh = (
        of("state_of_charge_set"),
        scaled(components.nominal("p_nom"), max_hours, context.unlimited),
    )
    limits_mwh = np.fmax(fixed_mwh, 0.0), np.fmin(fixed_mwh, full_mwh)
    levels = _levels(components, context, limits_mwh, "state_of_charge_initial", "cyclic_state_of_charge")
    low_mw, discharge_mw = _range(components, context)
    charge_mw = 0 - low_mw
    series = {
        "max_charge_mw": charge_mw,
        "max_discharge_mw": discharge_mw,
        "charge_efficiency": np.where(charge_mw > 0, of("efficiency_store"), 1.0),
        "discharge_efficiency": np.where(discharge_mw > 0, of("efficiency_dispatch"), 1.0),
    }
    for attribute, key in (
        ("efficiency_store", "charge_efficiency"),
        ("efficiency_dispatch", "discharge_efficiency"),
    ):
        is_outside = (
            (series[key] < 0) | (series[key] > 1) | ((series[key] == 0) & (key == "discharge_efficiency"))
        )
        components.refuse(attribute, is_outside, "is not a share", "Give a value above 0, and at most 1")
    # A dam without a pump may still take power from its bus, and store none of it.
    series["charge_efficiency"] = series["charge_efficiency"].clip(min=NOTHING)
    optional = {
        "inflow_mw": of("inflow"),
        "discharge_cost_per_mwh": of("marginal_cost"),
        "spill_cost_per_mwh": of("spill_cost"),
    }
    for k, values in enumerate(context.places(components)):
        values |= {key: plain(own[:, k]) for key, own in series.items()} | {"simultaneous": True}
        yield _STORES, k, values | levels[k] | _stated(**{key: own[:, k] for key, own in optional.items()})


def stores(components: Components, context: Context) -> Records:
    """A store has no limit on its power, so it gets one at which it could fill twice in a snapshot."""
    limits_mwh = _limits(components, context, "e")
    levels = _levels(components, context, limits_mwh, "e_initial", "e_cyclic")
    cost, shortest_h = components.series("marginal_cost"), float(context.storage_h.min())
    for k, values in enumerate(context.places(components)):
        most_mw = 2 * levels[k]["capacity_mwh"] / shortest_h if shortest_h else context.unlimited
        values |= {"max_charge_mw": most_mw, "max_discharge_mw": most_mw} | levels[k]
        yield _STORES, k, values | _stated(discharge_cost_per_mwh=cost[:, k], charge_cost_per_mwh=-cost[:, k])


def empty_store_mwh(components: Components, context: Context) -> Floats:
    """The level of each Store at which the case counts it as empty."""
    start_mwh = components.static("e_initial") * ~components.static("e_cyclic")
    return _empty_mwh(_limits(components, context, "e")[0], start_mwh)


def _empty_mwh(low_mwh: Floats, start_mwh: Floats) -> Floats:
    return np.minimum(low_mwh.min(axis=0), start_mwh).clip(max=0)


def _levels(
    components: Components, context: Context, limits_mwh: tuple[Floats, Floats], initial: str, cyclic: str
) -> list[Values]:
    """A range below zero is moved up. As in PyPSA, a given start does not leak in the first snapshot."""
    (low_mwh, high_mwh), is_cyclic = limits_mwh, components.static(cyclic)
    start_mwh, rates = components.static(initial) * ~is_cyclic, context.emission_rates(components)
    empty_mwh = _empty_mwh(low_mwh, start_mwh)
    full_mwh = np.maximum(high_mwh.max(axis=0), start_mwh)
    capacity_mwh = np.where(full_mwh > empty_mwh, full_mwh - empty_mwh, 1.0)
    leak, holding = components.series("standing_loss"), components.series("marginal_cost_storage")
    components.refuse(
        "a level below zero",
        (empty_mwh < 0) & ((leak != 0) | (holding != 0)),
        "cannot go with standing_loss or marginal_cost_storage",
        "Do without one",
    )
    leak[0] *= is_cyclic
    low, high, start = ((mwh - empty_mwh) / capacity_mwh for mwh in (low_mwh, high_mwh, start_mwh))
    levels = []
    for k in range(len(components)):
        values: Values = {"capacity_mwh": float(capacity_mwh[k]), "cyclic": bool(is_cyclic[k])}
        values |= {"soc_min": plain(low[:, k]), "soc_max": plain(high[:, k])}
        if not is_cyclic[k]:
            is_outside = not low[0, k] <= start[k] <= high[0, k]
            values |= {"soc_initial": float(start[k])} | (
                {"soc_min": low[:, k].tolist()} if is_outside else {}
            )
            values |= _stated(emission_per_mwh=rates[k])
        levels.append(values | _stated(self_discharge_per_h=leak[:, k], holding_cost_per_mwh_h=holding[:, k]))
    return levels


def loads(components: Components, context: Context) -> Records:
    load_mw = components.series("p_set") * -components.static("sign")
    for k, values in enumerate(context.places(components)):
        yield ("loads",), k, values | {"load_mw": plain(load_mw[:, k])}
