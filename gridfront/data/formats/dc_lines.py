"""The DC lines of a MATPOWER or PSS/E file."""

import math
from collections import Counter
from pathlib import Path
from typing import Any

from gridfront.data.errors import bad_input, some
from gridfront.data.formats.network_file import Element, ParsedNetwork

_Values = dict[str, Any]

# Beyond this overlap a bridge no longer commutates in the ordinary way.
_MOST_OVERLAP_DEG = 60
_CURRENT_CONTROL = 2


def dc_lines(path: Path, parsed: ParsedNetwork, *, are_open: bool) -> tuple[list[_Values], list[str]]:
    """The records and the notices. They go by the names DC1-2, DC1-2#2 and so on."""
    lines, seen = [], Counter[str]()
    for row, line in enumerate(parsed.elements["hvdc"]):
        seen[name := f"DC{line['from']}-{line['to']}"] += 1
        if line["in_service"]:
            ends = {
                "name": name + f"#{seen[name]}" * (seen[name] > 1),
                "from_bus": line["from"],
                "to_bus": line["to"],
            }
            lines.append(
                ends
                | ({} if are_open else _matpower(path, parsed, row) if parsed.is_matpower else _psse(line))
            )
    if are_open:
        findings = {"These DC lines are taken as open": lines}
    elif parsed.is_matpower:
        gaining = [line for line in lines if line["min_mw"] < 0 < line["loss_share"]]
        text = "As in MATPOWER, these DC lines gain power running backwards, unless signed_flow is false"
        findings = {text: gaining}
    else:
        findings = {
            "These DC lines are held at their schedules, until min_mw and max_mw say otherwise": lines
        }
    notices = [
        f"{text}: {some([own['name'] for own in named])}." for text, named in findings.items() if named
    ]
    return [] if are_open else lines, notices


def _matpower(path: Path, parsed: ParsedNetwork, row: int) -> _Values:
    fields = {"min_mw": "pmin", "max_mw": "pmax", "loss_mw": "loss0", "loss_share": "loss1"}
    fields |= {f"{end}_q{side}_mvar": f"q{side}{end[0]}" for end in ("from", "to") for side in ("min", "max")}
    values = {ours: float(parsed.elements["hvdc"][row][theirs]) for ours, theirs in fields.items()}
    # MATPOWER holds a negative limit at the "to" end, which gets (1 - loss1) × flow - loss0.
    for limit in ("min_mw", "max_mw"):
        if values[limit] < 0 and values["loss_share"] < 1:
            values[limit] = (values[limit] + values["loss_mw"]) / (1 - values["loss_share"])
    if not parsed.dc_line_costs:
        return values | {"signed_flow": True}
    numbers = parsed.dc_line_costs[row] if row < len(parsed.dc_line_costs) else []
    terms = (
        numbers[4 : 4 + int(numbers[3])][::-1]
        if len(numbers) > 4 and numbers[0] == 2 and 0 <= numbers[3] < 99
        else [math.nan]
    )
    const, lin, *higher = [*terms, 0.0, 0.0]
    if const or any(higher):
        problem = "only a cost in proportion to the flow is modelled"
        raise bad_input(path, f"dclinecost row {row + 1}", problem, "Give model 2 with a linear term alone")
    return values | {"signed_flow": True, "cost_per_mwh": lin}


def _psse(line: Element) -> _Values:
    """A converter draws P tan φ, where cos φ is the mean of cos(angle) and cos(angle + overlap).

    The least draw is at the least firing angle without overlap, and the most at the largest of both.
    """
    sent_mw, received_mw = _psse_powers_mw(line)
    values = {
        "min_mw": sent_mw,
        "max_mw": sent_mw,
        "loss_share": 1 - received_mw / sent_mw if sent_mw else 0.0,
    }
    for end, converter, mw in ("from", "rectifier", sent_mw), ("to", "inverter", received_mw):
        angles_deg = [*line["extras"].get(f"psse_dc_{converter}_tail", ())[1:3], 0, 0][:2]
        most_rad, least_rad = (math.radians(min(_number(own), 55.0)) for own in angles_deg)
        widest_rad = math.acos(
            (math.cos(most_rad) + math.cos(most_rad + math.radians(_MOST_OVERLAP_DEG))) / 2
        )
        values |= {
            f"{end}_qmin_mvar": -mw * math.tan(widest_rad),
            f"{end}_qmax_mvar": -mw * math.tan(least_rad),
        }
    return values


def _psse_powers_mw(line: Element) -> tuple[float, float]:
    """Sent and received. Under current control, VSCHD is the inverter's voltage plus the drop over RCOMP."""
    extras, sent_mw, received_mw = line["extras"], float(line["pf"]), float(line["pt"])
    if extras.get("psse_dc_mdc") != _CURRENT_CONTROL or not extras.get("psse_dc_vschd"):
        return sent_mw, received_mw
    compounding_ohm = _number([*extras.get("psse_dc_control_tail", ()), 0, 0][1])
    delivered_mw = sent_mw - compounding_ohm * (sent_mw / extras["psse_dc_vschd"]) ** 2
    return delivered_mw + sent_mw - received_mw, delivered_mw


def _number(text: object) -> float:
    try:
        return float(str(text))
    except ValueError:
        return math.nan
