"""From powerio's elements to the values of a case. Only what is in service is kept."""

import math
from collections import Counter
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

from gridfront.data.errors import bad_input, some
from gridfront.data.formats.dc_lines import dc_lines
from gridfront.data.formats.network_file import Element, ParsedNetwork, parse_network
from gridfront.data.records.topology import islands

_Values = dict[str, Any]

_BUS_KINDS = {"PQ": "pq", "PV": "pv", "REF": "reference"}
_PIECEWISE = 1
_CAPABILITY = ("pc{}", "qc{}min", "qc{}max")


@dataclass
class ImportedGrid:
    base_mva: float
    buses: list[_Values]
    branches: list[_Values]
    units: list[_Values]
    dc_lines: list[_Values] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    transition_costs: dict[str, _Values] = field(default_factory=dict)


def import_grid(path: Path, open_dc_lines: bool, constant_power_factor: bool | None = None) -> ImportedGrid:
    """Unit Gk is the file's k-th generator, and parallel branches are 1-2, 1-2#2 and so on."""
    parsed = parse_network(path)
    elements = parsed.elements
    grid = ImportedGrid(float(elements["base_mva"]), _buses(elements), [], [])
    seen: Counter[str] = Counter()
    for branch in elements["branches"] + _star_branches(elements, grid):
        name = f"{branch['from']}-{branch['to']}"
        seen[name] += 1
        if branch["in_service"]:
            grid.branches.append(_branch(name if seen[name] == 1 else f"{name}#{seen[name]}", branch))
    for row, generator in enumerate(elements["generators"]):
        if generator["in_service"]:
            reactive = _reactive_cost(path, row, parsed.reactive_costs[row]) if parsed.reactive_costs else {}
            grid.units.append(
                _unit(f"G{row + 1}", generator)
                | cost_fields(path, f"gencost row {row + 1}", generator["cost"])
                | reactive
            )
            if cost := generator["cost"]:
                costs = {"start_cost": float(cost["startup"]), "stop_cost": float(cost["shutdown"])}
                grid.transition_costs[f"G{row + 1}"] = costs
    grid.dc_lines, dc_notices = dc_lines(path, parsed, are_open=open_dc_lines)
    _drop_dead_buses(grid, {bus["id"] for bus in elements["buses"] if bus["kind"] not in _BUS_KINDS})
    grid.notices += (
        _hold_power_factors(grid.units, parsed, constant_power_factor) + _notices(parsed, grid) + dc_notices
    )
    return grid


def _buses(elements: dict[str, Any]) -> list[_Values]:
    buses = {
        bus["id"]: {
            "id": bus["id"],
            "kind": _BUS_KINDS.get(bus["kind"], "pq"),
            "vmin_pu": float(bus["vmin"]),
            "vmax_pu": float(bus["vmax"]),
            "vm_pu": float(bus["vm"]),
            "va_deg": float(bus["va"]),
        }
        for bus in elements["buses"]
    }
    for kind, fields in (
        ("loads", {"load_mw": "p", "load_mvar": "q"}),
        ("shunts", {"shunt_mw": "g", "shunt_mvar": "b"}),
    ):
        for element in (element for element in elements[kind] if element["in_service"]):
            bus = buses[element["bus"]]
            bus |= {ours: bus.get(ours, 0.0) + float(element[theirs]) for ours, theirs in fields.items()}
    return list(buses.values())


def _branch(name: str, branch: Element) -> _Values:
    values: _Values = {"name": name, "from_bus": branch["from"], "to_bus": branch["to"]}
    values |= {"r_pu": float(branch["r"]), "x_pu": float(branch["x"]), "b_pu": float(branch["b"])}
    ends = branch.get("charging")
    if ends and (ends["g_fr"] or ends["g_to"] or ends["b_fr"] != ends["b_to"]):
        values |= {"b_pu": 0.0, "g_from_pu": ends["g_fr"], "b_from_pu": ends["b_fr"]}
        values |= {"g_to_pu": ends["g_to"], "b_to_pu": ends["b_to"]}
    # In both formats a zero stands for no limit, no tap and no shift.
    for ours, theirs in ("rating_mva", "rate_a"), ("tap", "tap"), ("shift_deg", "shift"):
        if float(branch[theirs]):
            values[ours] = float(branch[theirs])
    low, high = float(branch["angmin"]), float(branch["angmax"])
    if low or high:
        values |= {} if low <= -360 else {"angle_min_deg": low}
        values |= {} if high >= 360 else {"angle_max_deg": high}
    return values


def _star_branches(elements: dict[str, Any], grid: ImportedGrid) -> list[Element]:
    """Each three-winding transformer becomes three branches to a new bus, whose voltage is all but free."""
    branches: list[Element] = []
    star = max((bus["id"] for bus in grid.buses), default=0)
    for transformer in (t for t in elements["transformers_3w"] if t.get("in_service")):
        star += 1
        start = {"vm_pu": transformer["star_vm"], "va_deg": transformer["star_va"]}
        magnetising = {
            "shunt_mw": transformer["mag_g"] * grid.base_mva,
            "shunt_mvar": transformer["mag_b"] * grid.base_mva,
        }
        grid.buses.append({"id": star, "kind": "pq", "vmin_pu": 0.5, "vmax_pu": 1.5} | start | magnetising)
        grid.notices.append(
            f"Bus {star} is the star point of the three-winding transformer {transformer['uid']}."
        )
        # The pairs are 1-2, 2-3 and 3-1, and the one that leaves a winding out is subtracted.
        pairs = [complex(z["r"], z["x"]) for z in transformer["z"]]
        for k, winding in enumerate(transformer["windings"]):
            z = sum(pairs) / 2 - pairs[(k + 1) % 3]
            ends = {"from": winding["bus"], "to": star, "r": z.real, "x": z.imag, "b": 0}
            branches.append(winding | ends | {"angmin": 0, "angmax": 0, "in_service": True})
    return branches


def _unit(name: str, generator: Element) -> _Values:
    fields = {"pmin_mw": "pmin", "pmax_mw": "pmax", "qmin_mvar": "qmin", "qmax_mvar": "qmax"}
    fields |= {"setpoint_mw": "pg", "setpoint_mvar": "qg", "setpoint_pu": "vg"}
    values = {"name": name, "bus": generator["bus"]} | {
        ours: float(generator[key]) for ours, key in fields.items()
    }
    if half_hour_mw := float(generator["caps"].get("ramp_30") or 0):
        values |= {"ramp_up_mw_per_h": 2 * half_hour_mw, "ramp_down_mw_per_h": 2 * half_hour_mw}
    curve = [[float(generator["caps"].get(key.format(k)) or 0) for key in _CAPABILITY] for k in (1, 2)]
    return values | ({"capability_curve": sorted(curve)} if curve[0][0] != curve[1][0] else {})


def _hold_power_factors(units: list[_Values], parsed: ParsedNetwork, wanted: bool | None) -> list[str]:
    """MATPOWER keeps a dispatchable load's Q in proportion to its P, and PGLib leaves it free.

    Limits on both sides of zero define no power factor. MATPOWER refuses them, and PGLib's files have them.
    """
    loads = [
        u
        for u in units
        if -math.inf < u["pmin_mw"] < 0 == u["pmax_mw"] and (u["qmin_mvar"] or u["qmax_mvar"])
    ]
    is_held = parsed.is_matpower if wanted is None else wanted
    held, free = [], []
    for load in loads:
        full_mvar = load["qmin_mvar"] + load["qmax_mvar"]
        if is_held and 0 in (load["qmin_mvar"], load["qmax_mvar"]) and math.isfinite(full_mvar):
            load["capability_curve"] = [[load["pmin_mw"], full_mvar, full_mvar], [0.0, 0.0, 0.0]]
            held.append(load["name"])
        else:
            free.append(load["name"])
    findings = {
        "As in MATPOWER, these dispatchable loads keep a constant power factor": held,
        "As in PGLib, these dispatchable loads are not held to MATPOWER's constant power factor": free,
    }
    key = " The key network.constant_power_factor chooses between the two." * (wanted is None)
    return [f"{text}: {some(names)}.{key}" for text, names in findings.items() if names]


def cost_fields(path: object, place: str, cost: Element | None) -> _Values:
    if cost is None:
        return {}
    numbers = [float(number) for number in cost["coeffs"]]
    needed = cost["ncost"] * (2 if cost["model"] == _PIECEWISE else 1)
    if len(numbers) < needed or cost["model"] not in (1, 2):
        remedy = "Give model 1 with its points, or model 2 with its coefficients"
        raise bad_input(path, place, "is not a whole cost curve", remedy)
    if cost["model"] == _PIECEWISE:
        # A table of costs is often padded by repeating a point.
        points = (numbers[k : k + 2] for k in range(0, needed, 2))
        return {"cost_points": [point for point, _ in groupby(points)]}
    const, lin, quad, *higher = [*numbers[:needed][::-1], 0.0, 0.0, 0.0]
    while higher and not higher[-1]:
        higher.pop()
    values: _Values = {"cost_const_per_h": const, "cost_lin_per_mwh": lin, "cost_quad_per_mw2h": quad}
    return values | ({"cost_higher_terms": higher} if higher else {})


def _reactive_cost(path: Path, row: int, numbers: list[float]) -> _Values:
    coefficients = numbers[4 : 4 + int(numbers[3])][::-1]
    if numbers[0] == _PIECEWISE:
        problem = "a piecewise cost of reactive power is not modelled"
        raise bad_input(
            path, f"gencost for generator {row + 1}", problem, "Give a polynomial, or remove those rows"
        )
    return {"reactive_cost_terms": coefficients} if any(coefficients) else {}


def _drop_dead_buses(grid: ImportedGrid, isolated: set[int]) -> None:
    """Isolated buses go with all that is attached, as in MATPOWER. So do islands with no load and no unit."""
    ends = [(branch["from_bus"], branch["to_bus"]) for branch in grid.branches]
    alive = {unit["bus"] for unit in grid.units} | {
        b["id"] for b in grid.buses if b.get("load_mw") or b.get("load_mvar")
    }
    grid.dc_lines = [
        line for line in grid.dc_lines if isolated.isdisjoint((line["from_bus"], line["to_bus"]))
    ]
    alive |= {line[end] for line in grid.dc_lines for end in ("from_bus", "to_bus")}
    connected = islands(
        [bus["id"] for bus in grid.buses], [pair for pair in ends if isolated.isdisjoint(pair)]
    )
    dead = isolated.union(*(island for island in connected if alive.isdisjoint(island)))
    if dead:
        grid.notices.append(f"Isolated buses are left out, with any load on them: {some(sorted(dead))}.")
    grid.buses = [bus for bus in grid.buses if bus["id"] not in dead]
    grid.branches = [
        branch for branch, pair in zip(grid.branches, ends, strict=True) if dead.isdisjoint(pair)
    ]
    grid.units = [unit for unit in grid.units if unit["bus"] not in dead]


def _notices(parsed: ParsedNetwork, grid: ImportedGrid) -> list[str]:
    """Where the file could be read in another way than it is."""
    elements, references = parsed.elements, list(map(str, joined_references(grid.buses, grid.branches)))
    controls = [
        e["uid"] for e in elements["branches"] + elements["shunts"] if e["in_service"] and _is_regulating(e)
    ]
    findings = {
        "These fields change no equation, and were passed over": parsed.passed_over,
        "MATPOWER fixes the angles between these reference buses, but here they are free": references,
        "These units' costs have a slope that falls, and are taken as given. "
        "MATPOWER takes the highest of the segments' lines, and may find a higher cost": [
            unit["name"] for unit in grid.units if _has_falling_slope(unit.get("cost_points", []))
        ],
        "These regulating transformers and switched shunts are held at the file's settings": controls,
    }
    return [f"{text}: {some(names)}." for text, names in findings.items() if names]


def _has_falling_slope(points: list[list[float]]) -> bool:
    slopes = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in pairwise(points) if b[0] > a[0]]
    return any(
        later < slope and not math.isclose(later, slope, rel_tol=1e-4) for slope, later in pairwise(slopes)
    )


def joined_references(buses: list[_Values], branches: list[_Values]) -> list[int]:
    references = {bus["id"] for bus in buses if bus["kind"] == "reference"}
    ends = [(branch["from_bus"], branch["to_bus"]) for branch in branches]
    groups = [island & references for island in islands(references, ends)] if len(references) > 1 else []
    return sorted(bus for group in groups if len(group) > 1 for bus in group)


def _is_regulating(element: Element) -> bool:
    control = element.get("control")
    return control is not None and control["mode"] not in ("fixed", "locked")
