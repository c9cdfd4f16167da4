"""A PyPSA network as the raw document of a case."""

from collections import Counter
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from gridfront.data.errors import Fault, InputError, bad_input, some
from gridfront.data.formats.pypsa import equipment
from gridfront.data.formats.pypsa.components import Components, plain, scaled
from gridfront.data.formats.pypsa.equipment import NOTHING, Context, Values
from gridfront.data.formats.pypsa.files import FIX_CAPACITIES, is_pypsa_before
from gridfront.data.formats.pypsa.reach import Reach
from gridfront.data.raw_document import Origin, RawDocument
from gridfront.data.record import KeyPath
from gridfront.data.records.member import ELECTRICITY
from gridfront.data.records.topology import islands

_BASE_MVA = 100.0
_EQUIPMENT = {
    "Generator": equipment.generators,
    "Link": equipment.links,
    "StorageUnit": equipment.storage_units,
    "Store": equipment.stores,
    "Load": equipment.loads,
}
_BRANCHES = "Line", "Transformer"
_KNOWN = *_EQUIPMENT, *_BRANCHES, "Bus", "Carrier", "GlobalConstraint"
# PyPSA's optimisation makes no use of these.
_UNUSED = "ShuntImpedance", "LineType", "TransformerType", "SubNetwork", "Shape"
_WEIGHTS = {"cost_weight": "objective", "emission_weight": "generators", "storage_weight": "stores"}


class Translation:
    """Once it has made its document, `names` has those of the case for the components of each kind."""

    def __init__(self, source: str, network: Any, fixes_capacities: bool) -> None:
        self._source, self._network, self._fixes_capacities = source, network, fixes_capacities
        self._require_one_outcome()
        try:
            network.calculate_dependent_values()
        except (ValueError, LookupError) as error:
            raise bad_input(source, "", f"PyPSA finds it inconsistent: {error!s:.300}", "Mend that") from None
        self._faults: list[Fault] = []
        self._notices: list[str] = []
        self.kinds = {
            kind: Components(source, network, kind, self._faults, fixes_capacities=fixes_capacities)
            for kind in (*_EQUIPMENT, *_BRANCHES)
        }
        self._raw = RawDocument(
            source, {"labels": {"currency": "currency"}, "confirmed": ["cost", "emission"]}
        )

    def document(self) -> RawDocument:
        values, network = self._raw.values, self._network
        period_h, buses = self._add_horizon(), self._add_buses()
        storage_h, emissions = network.snapshot_weightings["stores"].to_numpy(float), self._emissions()
        reach = Reach(self._source, network, self.kinds)
        if self._faults:
            raise InputError(*self._faults)
        unlimited = reach.stand_in(self._emission_attribute if emissions else None)
        commits = bool(self.kinds["Generator"].static("committable").any())
        self.context = Context(period_h, storage_h, buses, emissions, unlimited, commits)
        self.names = self._distinct_names(list(_EQUIPMENT)) | self._distinct_names(list(_BRANCHES))
        self._add_equipment(self.context)
        self._add_branches(self.context)
        for component in network.components:
            if component.name not in (*_KNOWN, *_UNUSED):
                own = Components(self._source, network, component.name, self._faults)
                own.refuse(
                    "this kind of component", np.ones(len(own)), remedy="Give it as a Link, or remove it"
                )
        for components in self.kinds.values():
            components.refuse_the_rest()
        if self._faults:
            raise InputError(*self._faults)
        if any("initial_status_h" in own for kind in ("units", "converters") for own in values.get(kind, ())):
            values["commitment"] = {"limits_replace_ramps": True}
        if reach.unlimited:
            text = f"An infinite limit is taken as {unlimited:g}, which is more than the network can use"
            self._notices.append(f"{text}: {some(reach.unlimited)}.")
        if self._fixes_capacities:
            self._notices.append(
                "Capacities are fixed at their optimised values. Their capital cost is not counted."
            )
        values |= {"notices": self._notices} if self._notices else {}
        return self._raw

    def _require_one_outcome(self) -> None:
        network = self._network
        if network.has_investment_periods or network.has_scenarios:
            what = "investment periods" if network.has_investment_periods else "scenarios"
            raise bad_input(
                self._source, what, "are not modelled", "Export one of them as a network of its own"
            )
        optimised = (
            c.static[name].any() for c in network.components for name in c.static if name.endswith("_nom_opt")
        )
        if self._fixes_capacities and not any(optimised):
            problem, remedy = (
                "the network holds no optimised capacities",
                "Optimise it in PyPSA, and export it again",
            )
            raise bad_input(self._source, FIX_CAPACITIES, problem, remedy)

    def _add_horizon(self) -> float:
        """A period lasts as long as the step between the snapshots. The weights count from there."""
        snapshots, weights = self._network.snapshots, self._network.snapshot_weightings
        horizon: Values = {"periods": len(snapshots)}
        every = np.unique(weights.to_numpy(float))
        period_h = float(every[0]) if len(every) == 1 and every[0] in range(1, 8785) else 1.0
        if isinstance(snapshots, pd.DatetimeIndex):
            steps_h = (snapshots[1:] - snapshots[:-1]).total_seconds().unique() / 3600
            if len(steps_h) > 1 or steps_h.min() <= 0:
                self._notices.append(
                    "The snapshots are not evenly spaced, so results number them and have no dates."
                )
            else:
                period_h, horizon["start"] = float(next(iter(steps_h), period_h)), snapshots[0].isoformat()
        ours = {key: weights[theirs].to_numpy(float) / period_h for key, theirs in _WEIGHTS.items()}
        ours["storage_weight"][ours["storage_weight"] == 0] = NOTHING
        stated: Values = {key: plain(weight) for key, weight in ours.items() if np.any(weight != 1)}
        # PyPSA weights neither starts nor what a stock of fuel loses.
        stated |= {"weights_repeat": False} if stated else {}
        self._raw.values["horizon"] = horizon | {"period_h": period_h} | stated
        self._raw.origins |= {
            ("horizon", key): Origin(self._source, f"snapshot weightings, {theirs}")
            for key, theirs in _WEIGHTS.items()
        }
        return period_h

    def _add_buses(self) -> dict[str, int | str]:
        """Those that lines reach form the grid. A number stays the number of its bus."""
        carriers = {str(name): carrier for name, carrier in self._network.buses["carrier"].items()}
        ends = [
            pair
            for kind in _BRANCHES
            for pair in zip(*map(self.kinds[kind].texts, ("bus0", "bus1")), strict=True)
        ]
        used = {
            bus
            for kind, own in ((kind, self.kinds[kind]) for kind in _EQUIPMENT)
            for attribute in own.attributes
            if attribute.rstrip("0123456789") == "bus"
            for bus in own.texts(attribute)
        }
        on_grid = (
            {bus for island in islands(used, ends) if island & used and len(island) > 1 for bus in island}
            if ends
            else set()
        )
        numbers = {
            bus: int(bus) for bus in carriers if bus in on_grid and bus.isdecimal() and str(int(bus)) == bus
        }
        unused = (number for number in count(1) if str(number) not in carriers)
        ids = {bus: numbers[bus] if bus in numbers else next(unused) for bus in carriers if bus in on_grid}
        if ids:
            buses = [{"id": number, "label": bus} for bus, number in ids.items()]
            self._raw.values["network"] = {
                "model": "dc",
                "base_mva": _BASE_MVA,
                "buses": buses,
                "branches": [],
            }
        own = {bus: carrier for bus, carrier in carriers.items() if bus in used and bus not in ids}
        self._raw.values["buses"] = [
            {"name": bus, "carrier": ELECTRICITY if carrier in ("AC", "DC", "") else carrier}
            for bus, carrier in own.items()
        ]
        if idle := [bus for bus in carriers if bus not in ids and bus not in own]:
            self._notices.append(f"Buses that nothing feeds or draws from are left out: {some(idle)}.")
        return {**ids, **{bus: bus for bus in own}}

    @property
    def _emission_attribute(self) -> str:
        limits = self._network.global_constraints
        return str(
            next(iter(limits["carrier_attribute"][limits["type"] == "primary_energy"]), "co2_emissions")
        )

    def _emissions(self) -> dict[str, float]:
        """By carrier. The limits on them become that of the case."""
        limits, carriers = self._network.global_constraints, self._network.carriers
        attribute = self._emission_attribute
        rates = {
            str(name): float(rate) for name, rate in carriers.get(attribute, {}).items() if abs(rate) > 0
        }
        for name, limit in limits.iterrows():
            given = limit["type"], limit["sense"], limit["carrier_attribute"]
            if given != ("primary_energy", "<=", attribute) or attribute not in carriers:
                problem = "{} with the sense {} on {} is not modelled".format(*given)
                remedy = f'Keep only those of the type primary_energy, with the sense "<=", on {attribute}'
                self._faults.append(Fault(self._source, f"GlobalConstraint {name}", problem, remedy))
        kinds = (self.kinds[kind] for kind in ("Generator", "StorageUnit", "Store"))
        if not any(carrier in rates for own in kinds for carrier in own.texts("carrier")):
            return {}
        if len(limits) and np.isfinite(least := float(limits["constant"].min())):
            self._raw.values["emission_limit"] = least
        return rates

    def _add_equipment(self, context: Context) -> None:
        names = self.names
        for kind, translate in _EQUIPMENT.items():
            for path, k, values in translate(self.kinds[kind], context) if len(self.kinds[kind]) else ():
                self._append(path, {"name": names[kind][k]} | values, kind, k)
        for path, k, limits in equipment.energy_sums(self.kinds["Generator"]):
            name = names["Generator"][k]
            self._append(path, {"name": name, "members": [name]} | limits, "Generator", k)
        emitters = (own for key in ("units", "plants") for own in self._raw.values.get(key, ()))
        if context.emissions and not any(emitters):
            for store in self._raw.values.get("storage", {}).get("stores", ()):
                store.setdefault("emission_per_mwh", 0.0)

    def _add_branches(self, context: Context) -> None:
        names, carriers = self.names, self._network.buses["carrier"]
        for kind in (kind for kind in _BRANCHES if len(self.kinds[kind])):
            own = self.kinds[kind]
            ends = own.texts("bus0"), own.texts("bus1")
            is_ac, is_ac_there = (carriers.reindex(buses).to_numpy() == "AC" for buses in ends)
            own.refuse(
                "bus1",
                is_ac != is_ac_there,
                "is of another carrier than bus0, or no bus",
                "Join them by a Link",
            )
            # Between buses that are not AC, PyPSA lets the resistance divide the flows.
            x_pu = _BASE_MVA * np.where(is_ac, own.static("x_pu_eff"), own.static("r_pu_eff"))
            rating_mva = scaled(own.nominal("s_nom"), own.series("s_max_pu"))
            angle_deg = own.static("v_ang_max").astype(float)
            # PyPSA's optimisation heeds phase shifts from version 1.3 on, and limits on angles from 1.4.
            if is_pypsa_before(1, 4):
                angle_deg[:] = np.inf
            if kind == "Line":
                angle_deg[own.static("carrier") != "AC"] = np.inf
                own.refuse("v_ang_max", np.isfinite(angle_deg) & ~is_ac)
            shift_deg = own.series("phase_shift") if kind == "Transformer" else np.zeros((1, len(own)))
            shift_deg *= not is_pypsa_before(1, 3)
            own.refuse(
                "phase_shift", shift_deg != shift_deg[0], "is not modelled as a series", "Give one value"
            )
            own.refuse("s_max_pu", ~(rating_mva >= 0), "is below zero, or no number", "Give 0 or more")
            rating_mva = rating_mva.clip(min=NOTHING)
            for k, (near, far) in enumerate(zip(*ends, strict=True)):
                if near in context.buses:
                    values: Values = {
                        "name": names[kind][k],
                        "from_bus": context.buses[near],
                        "to_bus": context.buses.get(far),
                    }
                    values |= {"x_pu": float(x_pu[k]), "rating_mva": plain(rating_mva[:, k])}
                    values |= {"shift_deg": float(shift_deg[0, k])} if shift_deg[0, k] else {}
                    if np.isfinite(angle_deg[k]):
                        values |= {
                            "angle_min_deg": -float(angle_deg[k]),
                            "angle_max_deg": float(angle_deg[k]),
                        }
                    self._append(("network", "branches"), values, kind, k)

    def _distinct_names(self, kinds: list[str]) -> dict[str, list[str]]:
        """PyPSA has names for each kind, and tells capitals apart. A name that is taken gains its kind."""
        taken, names = Counter({"hour": 1, "time": 1}), dict[str, list[str]]()
        for kind in kinds:
            names[kind] = []
            for name in self.kinds[kind].names:
                own = name if not taken[name.casefold()] else f"{name} ({kind})"
                own += f" {taken[own.casefold()] + 1}" * bool(taken[own.casefold()])
                taken.update(
                    {name.casefold(), f"{name} ({kind})".casefold()} if own != name else [name.casefold()]
                )
                names[kind].append(own)
        if renamed := [
            new for k in kinds for old, new in zip(self.kinds[k].names, names[k], strict=True) if old != new
        ]:
            self._notices.append(f"Names that stand twice have their kind added: {some(renamed, 4)}.")
        return names

    def _append(self, path: KeyPath, values: Values, kind: str, k: int) -> None:
        section = self._raw.values
        for key in path[:-1]:
            section = section.setdefault(str(key), {})
        records = section.setdefault(str(path[-1]), [])
        self._raw.origins[*path, len(records)] = Origin(self._source, f"{kind} {self.kinds[kind].names[k]}")
        records.append(values)
