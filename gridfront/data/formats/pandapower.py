"""pandapower networks, as its own optimal power flow sees them.

pandapower reads the file, and turns lines, transformers and switches into buses and branches.
"""

import copy
import math
import os
from importlib import import_module
from importlib.metadata import version
from itertools import compress, count
from pathlib import Path
from typing import Any

from gridfront.data.errors import Fault, InputError, bad_input, some
from gridfront.data.formats.extras import import_extra, quietly
from gridfront.data.formats.grid_import import joined_references
from gridfront.data.formats.pandapower_costs import Costs
from gridfront.data.raw_document import Origin, RawDocument
from gridfront.data.tables.text import read_bytes

_Values = dict[str, Any]

_WHAT, _OLDEST = "a pandapower network", (3, 5)
_UNMODELLED = "svc tcsc ssc vsc vsc_stacked vsc_bipolar line_dc source_dc load_dc"
_BUS_KINDS = {1: "pq", 2: "pv", 3: "reference"}
# pandapower's stand-in for no limit.
_OPEN = 1e9
# The columns of its matrices. They are MATPOWER's, with five more for a branch.
_BUS = {
    "load_mw": 2,
    "load_mvar": 3,
    "shunt_mw": 4,
    "shunt_mvar": 5,
    "vm_pu": 7,
    "vmax_pu": 11,
    "vmin_pu": 12,
}
_GEN = {
    "setpoint_mw": 1,
    "setpoint_mvar": 2,
    "qmax_mvar": 3,
    "qmin_mvar": 4,
    "setpoint_pu": 5,
    "pmax_mw": 8,
    "pmin_mw": 9,
}
_R_ASYM, _X_ASYM, _G, _G_ASYM, _B_ASYM = range(21, 26)


def is_pandapower_path(path: Path) -> bool:
    is_json = path.suffix.lower() == ".json" and os.path.isfile(path)  # noqa: PTH113
    return is_json and b'"pandapowerNet"' in _head(path)


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(500)
    except OSError:
        return b""


def open_pandapower(path: Path) -> Any:
    pandapower, text = _package(path), read_bytes(path)
    with quietly("pandapower"):
        try:
            return pandapower.from_json_string(text.decode("utf-8-sig"), convert=True)
        except Exception as error:  # Its reader can raise nearly anything.
            problem = f"pandapower cannot read it ({type(error).__name__}: {error!s:.200})"
            raise bad_input(path, "", problem, "Write it again with to_json") from None


def _package(source: object) -> Any:
    """Older versions build any Python object that a file names."""
    pandapower = import_extra("pandapower", source, _WHAT)
    if tuple(map(int, version("pandapower").split(".")[:2])) < _OLDEST:
        problem = f"is {_WHAT}, and pandapower {version('pandapower')} is too old to read it"
        raise bad_input(source, "", problem, 'Upgrade it: pip install "gridfront[pandapower]"')
    return pandapower


def pandapower_document(source: str, given: Any, *, is_dc: bool) -> RawDocument:
    _package(source)
    with quietly("pandapower"):
        try:
            _refuse_unmodelled(source, net := copy.deepcopy(given))
            costs = Costs(source, net)
            matrices = _matrices(net, is_dc)
        except InputError:
            raise
        except Exception as error:
            problem = (
                f"pandapower cannot make an optimal power flow of it ({type(error).__name__}: {error!s:.200})"
            )
            raise bad_input(source, "", problem, "Mend it until runopp takes it") from None
    return _Translation(source, net, matrices, costs).document()


def _refuse_unmodelled(source: str, net: Any) -> None:
    found = {kind: net[kind]["in_service"] for kind in _UNMODELLED.split() if kind in net and len(net[kind])}
    shares = net.load.filter(regex="^const_[zi]_").fillna(0).any(axis=1)
    found["voltage-dependent load"] = shares & net.load["in_service"]
    faults = [
        Fault(
            source,
            f"{kind} {some(where.index[where].tolist())}",
            "is not modelled",
            "Remove it, or take it out of service",
        )
        for kind, where in found.items()
        if where.any()
    ]
    if faults:
        raise InputError(*faults)


def _matrices(net: Any, is_dc: bool) -> dict[str, Any]:
    """The steps of `runopp` up to its solver. `rundcopp` divides a switch's impedance otherwise."""
    auxiliary = import_module("pandapower.auxiliary")
    auxiliary._init_runopp_options(
        net,
        calculate_voltage_angles=True,
        check_connectivity=True,
        switch_rx_ratio=0.5 if is_dc else 2,
        delta=0.0,
        init="flat",
        numba=False,
        trafo3w_losses="hv",
    )
    auxiliary._add_auxiliary_elements(net)
    return import_module("pandapower.pd2ppc")._pd2ppc(net)[1]


class _Translation:
    """Equipment goes by its table and index, as in gen0 or line3, and a bus by its index."""

    def __init__(self, source: str, net: Any, matrices: dict[str, Any], costs: Costs) -> None:
        self._source, self._net, self._matrices, self._costs = source, net, matrices, costs
        self._ids = self._bus_ids()

    def document(self) -> RawDocument:
        net, rows = self._net, self._matrices["bus"]
        buses = [
            {"id": number, "kind": _BUS_KINDS[int(row[1])]} | {key: float(row[k]) for key, k in _BUS.items()}
            for number, row in zip(self._ids, rows, strict=True)
        ]
        units, branches = self._units(), self._branches()
        dc_lines = self._dc_lines(units)
        network = {"base_mva": float(self._matrices["baseMVA"]), "ratings_limit": "current"}
        values = {"network": network | {"buses": buses, "branches": branches}, "units": list(units.values())}
        values |= {"dc_lines": dc_lines, "labels": {"currency": "EUR"}, "confirmed": ["cost"]}
        cut_off = net.bus.index[
            net.bus["in_service"] & (net._pd2ppc_lookups["bus"][net.bus.index] >= len(rows))
        ]
        findings = {
            "Buses that no source reaches are left out, with any load on them": cut_off.tolist(),
            "pandapower fixes the angles of these reference buses; here they are free": joined_references(
                buses, branches
            ),
            "These controllers are not run": net.controller.index.tolist(),
        }
        notices = [f"{text}: {some(names)}." for text, names in findings.items() if names]
        raw = RawDocument(self._source, values | {"notices": notices + self._costs.notices})
        raw.origins = {("units", g): Origin(self._source, name) for g, name in enumerate(units)}
        return raw

    def _bus_ids(self) -> list[int]:
        """Buses that closed switches join go by the lowest index. pandapower's own come last."""
        lookup, indices = self._net._pd2ppc_lookups["bus"], sorted(self._net.bus.index.tolist(), reverse=True)
        known, added = {int(lookup[index]): index for index in indices}, count(indices[0] + 1)
        return [known[row] if row in known else next(added) for row in range(len(self._matrices["bus"]))]

    def _units(self) -> dict[str, _Values]:
        net, rows = self._net, self._matrices["gen"]
        elements = [
            (kind.removesuffix("_controllable"), index)
            for kind in net._gen_order
            for index in net[kind.removesuffix("_controllable")].index[net._is_elements[kind]]
        ]
        # The cost of a DC line goes to the generator at its sending end.
        senders = net.gen.index[len(net.gen) - 2 * len(net.dcline) + 1 :: 2]
        payers = {("gen", gen): ("dcline", line) for gen, line in zip(senders, net.dcline.index, strict=True)}
        units = {}
        for g, element in enumerate(compress(elements, self._matrices["internal"]["gen_is"])):
            name = "{}{}".format(*element)
            limits = {
                key: math.copysign(math.inf, rows[g, k]) if abs(rows[g, k]) >= _OPEN else float(rows[g, k])
                for key, k in _GEN.items()
            }
            cost = self._costs.fields(*payers.get(element, element))
            units[name] = {"name": name, "bus": self._ids[int(rows[g, 0])]} | limits | cost
        return units

    def _dc_lines(self, units: dict[str, _Values]) -> list[_Values]:
        """pandapower has added a generator for each end, where (1 + share) × received = sent - loss."""
        net, lines = self._net, []
        added = net.gen.index[len(net.gen) - 2 * len(net.dcline) :]
        for line, *ends in zip(net.dcline.itertuples(), added[::2], added[1::2], strict=True):
            far, near = (units.pop(f"gen{index}", None) for index in ends)
            name, gain = f"dcline{line.Index}", 1 + line.loss_percent / 100
            if not (far or near):
                continue
            if (
                not (far and near)
                or near.get("cost_quad_per_mw2h")
                or near.get("cost_const_per_h")
                or near.keys() & {"cost_points", "reactive_cost_terms"}
            ):
                problem = (
                    "is modelled only with both ends in service, and with a cost in proportion to its flow"
                )
                raise bad_input(self._source, name, problem, "Change it, or take it out of service")
            values = {"name": name, "from_bus": near["bus"], "to_bus": far["bus"], "signed_flow": True}
            values |= {
                "min_mw": max(-near["pmax_mw"], gain * far["pmin_mw"] + line.loss_mw),
                "max_mw": min(-near["pmin_mw"], gain * far["pmax_mw"] + line.loss_mw),
                "loss_share": 1 - 1 / gain,
                "loss_mw": line.loss_mw / gain,
                "cost_per_mwh": far["cost_lin_per_mwh"] / gain - near["cost_lin_per_mwh"],
            }
            for end, unit in ("from", near), ("to", far):
                values |= {f"{end}_{key}": unit[key] for key in ("qmin_mvar", "qmax_mvar")}
            lines.append(values)
        return lines

    def _branches(self) -> list[_Values]:
        branches = []
        for name, row in zip(
            compress(self._branch_names(), self._matrices["internal"]["branch_is"]),
            self._matrices["branch"].real,
            strict=True,
        ):
            if row[_R_ASYM] or row[_X_ASYM]:
                raise bad_input(
                    self._source, name, "an impedance that differs by direction is not modelled", "Give one"
                )
            values = {"name": name, "from_bus": self._ids[int(row[0])], "to_bus": self._ids[int(row[1])]}
            figures = {
                "r_pu": row[2],
                "x_pu": row[3],
                "b_pu": row[4],
                "rating_mva": row[5],
                "tap": row[8],
                "shift_deg": row[9],
            }
            figures |= {
                "g_from_pu": row[_G] / 2,
                "g_to_pu": (row[_G] + row[_G_ASYM]) / 2,
                "b_to_pu": row[_B_ASYM] / 2,
            }
            given = {key: float(value) for key, value in figures.items() if value or key == "x_pu"}
            branches.append(
                values | {key: own for key, own in given.items() if key != "rating_mva" or own == own}
            )
        return branches

    def _branch_names(self) -> list[str]:
        names: list[str] = []
        for kind, (first, last) in self._net._pd2ppc_lookups["branch"].items():
            indices = self._net[kind].index[
                self._net._impedance_bb_switches if kind == "switch" else slice(None)
            ]
            sides = (" hv", " mv", " lv") if last - first > len(indices) else ("",)
            names += [f"{kind}{index}{side}" for side in sides for index in indices]
        return names
