"""A schedule as the results of the pandapower network that its case came from.

pandapower's own power flow fills the tables, on a copy that has the schedule's set points.
"""

import copy
import re
from collections.abc import Mapping
from importlib import import_module
from typing import Any

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.errors import bad_input
from gridfront.data.formats.extras import import_extra, quietly
from gridfront.data.records.grid import Bus

_SOURCE = "pandapower"
_REMEDY = "Give the network that was solved, without overrides of its loads or its grid"
# Its loads and stores count what they take.
_SIGNS = {"gen": 1, "ext_grid": 1, "sgen": 1, "load": -1, "storage": -1}
_ELEMENT = re.compile(rf"({'|'.join(_SIGNS)})(\d+)")
# The two power flows must agree so closely, in MW and as a share.
_AGREEMENT_MW, _AGREEMENT = 1e-3, 1e-4


def write_results(net: Any, tables: Mapping[str, Mapping[str, Floats]]) -> None:
    """The network stays as it is unless its power flow is that of the schedule."""
    pandapower = import_extra("pandapower", _SOURCE, "a pandapower network")
    if any(len(mw) != 1 for mw in tables["supply_mw"].values()):
        raise bad_input(_SOURCE, "", "holds one period, and the result has more", "Use the result's tables")
    state = {name: {key: float(values[0]) for key, values in table.items()} for name, table in tables.items()}
    solved = copy.deepcopy(net)
    units = _set_units(solved, state)
    _set_dc_lines(solved, state)
    with quietly("pandapower"):
        try:
            if "vm_pu" in state:
                angles_deg = [state["va_deg"].get(_name(bus), 0.0) for bus in solved.bus.index]
                pandapower.runpp(
                    solved, calculate_voltage_angles=True, init_va_degree=angles_deg, numba=False
                )
            else:
                pandapower.rundcpp(solved, switch_rx_ratio=0.5)
        except pandapower.LoadflowNotConverged:
            raise bad_input(
                _SOURCE, "", "its power flow does not converge at the schedule", _REMEDY
            ) from None
    _require_same_flows(solved, state)
    # A power flow shares out by a rule of its own what several machines at one bus give.
    for name, (kind, index) in units.items():
        solved[f"res_{kind}"].loc[index, "p_mw"] = _SIGNS[kind] * state["supply_mw"][name]
        if name in state.get("reactive_mvar", {}):
            solved[f"res_{kind}"].loc[index, "q_mvar"] = _SIGNS[kind] * state["reactive_mvar"][name]
    prices = state.get("price_per_mwh", {})
    solved.res_bus["lam_p"] = [prices.get(_joined(solved, bus), np.nan) for bus in solved.bus.index]
    for key in (key for key in solved if key.startswith("res_")):
        net[key] = solved[key]
    net["res_cost"] = sum(state.get("cost", {}).values())


def _set_units(net: Any, state: Mapping[str, Mapping[str, float]]) -> dict[str, tuple[str, int]]:
    units = {
        name: (found[1], int(found[2])) for name in state["supply_mw"] if (found := _ELEMENT.fullmatch(name))
    }
    if not units or any(index not in net[kind].index for kind, index in units.values()):
        raise bad_input(_SOURCE, "", "lacks equipment that the result has", _REMEDY)
    for name, (kind, index) in units.items():
        bus = _bus_of(net, net[kind].at[index, "bus"], state)
        set_points = {
            "p_mw": _SIGNS[kind] * state["supply_mw"][name],
            "q_mvar": _SIGNS[kind] * state.get("reactive_mvar", {}).get(name, 0.0),
            "scaling": 1.0,
            "vm_pu": state.get("vm_pu", {}).get(bus, 1.0),
            "va_degree": state["va_deg"][bus],
        }
        for column in set_points.keys() & net[kind].columns:
            net[kind].at[index, column] = set_points[column]
    return units


def _set_dc_lines(net: Any, state: Mapping[str, Mapping[str, float]]) -> None:
    """The power flow takes a share off what is sent, where the optimal one adds it to what is received."""
    for line in net.dcline.itertuples():
        if (name := f"dcline{line.Index}") in state.get("dc_line_mw", {}):
            sent_mw, received_mw = -state["supply_mw"][f"{name}.from"], state["supply_mw"][f"{name}.to"]
            net.dcline.loc[line.Index, ["p_mw", "loss_percent", "loss_mw"]] = (
                sent_mw,
                0.0,
                sent_mw - received_mw,
            )
            for end, bus in ("from", line.from_bus), ("to", line.to_bus):
                voltage_pu = state.get("vm_pu", {}).get(_bus_of(net, bus, state), 1.0)
                net.dcline.at[line.Index, f"vm_{end}_pu"] = voltage_pu


def _name(bus: int) -> str:
    return Bus(id=int(bus)).name


def _bus_of(net: Any, index: int, state: Mapping[str, Mapping[str, float]]) -> str:
    """Buses that closed switches join go by the lowest index."""
    get_connected_buses = import_module("pandapower.toolbox").get_connected_buses
    joined = {index}
    while not (known := sorted(bus for bus in joined if _name(bus) in state["va_deg"])):
        if not (further := get_connected_buses(net, list(joined), consider=("s",)) - joined):
            raise bad_input(_SOURCE, f"bus {index}", "is not in the result", _REMEDY)
        joined |= further
    return _name(known[0])


def _joined(net: Any, index: int) -> str:
    """The same, once a power flow has run."""
    rows = net._pd2ppc_lookups["bus"]
    return _name(net.bus.index[rows[net.bus.index] == rows[index]].min())


def _require_same_flows(net: Any, state: Mapping[str, Mapping[str, float]]) -> None:
    for kind, column in ("line", "p_from_mw"), ("trafo", "p_hv_mw"):
        for index, theirs_mw in net[f"res_{kind}"][column].fillna(0.0).items():
            ours_mw = state.get("flow_mw", {}).get(f"{kind}{index}", 0.0)
            if not np.isclose(theirs_mw, ours_mw, rtol=_AGREEMENT, atol=_AGREEMENT_MW):
                problem = f"carries {theirs_mw:.6g} MW in its power flow, but {ours_mw:.6g} in the result"
                raise bad_input(_SOURCE, f"{kind} {index}", problem, _REMEDY)
