"""Network files, parsed by powerio. What gridfront does not model is refused by name."""

import io
import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from gridfront.data.errors import Fault, InputError, bad_input
from gridfront.data.formats.matpower import read_matpower
from gridfront.data.formats.matpower_mat import read_mat
from gridfront.data.tables.text import read_text

# An element as powerio's JSON document has it.
Element = dict[str, Any]

_HARMLESS_SECTION = re.compile(r"PSS/E (ZONE|OWNER|AREA|INTER-AREA TRANSFER|MULTI-SECTION LINE) section")
# Buses, loads, shunts, generators, lines and transformers.
_RAW_SECTIONS = 6


@dataclass(frozen=True)
class ParsedNetwork:
    """`reactive_costs` holds MATPOWER's second set of cost rows, which powerio does not keep."""

    elements: dict[str, Any]
    reactive_costs: list[list[float]] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)
    is_matpower: bool = False
    dc_line_costs: list[list[float]] = field(default_factory=list)


def parse_network(path: Path) -> ParsedNetwork:
    if path.suffix.lower() == ".raw":
        parsed = ParsedNetwork(_parse(path, _whole_raw_text(path), "psse"))
    else:
        case = read_mat(path) if path.suffix.lower() == ".mat" else read_matpower(path)
        costs = case.matrices.get("gencost", np.zeros((0, 0)))[len(case.matrices["gen"]) :].tolist()
        elements = _parse(path, case.plain_text(), "matpower")
        line_costs = case.matrices.get("dclinecost", np.zeros((0, 0))).tolist()
        parsed = ParsedNetwork(elements, costs, case.passed_over, is_matpower=True, dc_line_costs=line_costs)
    if faults := _unmodelled(str(path), parsed.elements):
        raise InputError(*faults)
    return parsed


def _whole_raw_text(path: Path) -> str:
    text = read_text(path, "latin-1")
    ends = re.findall(r"^\s*(?:0\s*(?:/.*)?|Q\s*)$", text, re.MULTILINE)
    if len(ends) < _RAW_SECTIONS and not any(end.strip() == "Q" for end in ends):
        raise bad_input(path, "", "ends before its transformer data do", "Give a whole PSS/E RAW file")
    return text


def _parse(path: Path, text: str, file_format: str) -> dict[str, Any]:
    import powerio  # Slow to import.

    try:
        module = powerio.parse(io.StringIO(text), format=file_format)
        document = json.loads(powerio.serialize(module).text or "")
    except (powerio.PowerIOError, ValueError) as error:
        raise bad_input(path, "", str(error), "Mend the file there") from None
    warnings = [
        Fault(
            str(path),
            "",
            finding.message.partition(": preserved")[0],
            "Remove it to solve the case without it",
        )
        for finding in module.diagnostics
        if finding.severity in ("warning", "error") and not _HARMLESS_SECTION.match(finding.message)
    ]
    if warnings:
        raise InputError(*warnings)
    return document["value"]["data"]


def _unmodelled(source: str, elements: dict[str, Any]) -> list[Fault]:
    faults = []

    def refuse(element: str, what: str, remedy: str) -> None:
        faults.append(Fault(source, element, f"{what} is not modelled", remedy))

    def live(kind: str) -> list[Element]:
        return [element for element in elements.get(kind, []) if element.get("in_service", True)]

    for kind in ("storage", "switches", "static_var_compensators"):
        for element in live(kind):
            refuse(str(element.get("uid")), f"an element of the kind {kind}", "Remove it")
    for load in live("loads"):
        model = load.get("voltage_model") or {}
        if any(value for key, value in model.items() if "current" in key or "impedance" in key):
            refuse(f"load at bus {load['bus']}", "a voltage-dependent load", "Give it as constant power")
    for generator in live("generators"):
        if generator.get("regulated_bus") not in (None, generator["bus"]):
            refuse(
                f"generator at bus {generator['bus']}",
                "remote voltage control",
                "Let it regulate its own bus",
            )
    for element in live("branches") + live("transformers_3w"):
        if "type" in element:
            refuse(
                f"transformer {element['value']['uid']}", "a single open winding", "Give it as two windings"
            )
        elif "impedance_correction" in str(element):
            refuse(f"transformer {element['uid']}", "impedance correction", "Give the corrected impedance")
    return faults
