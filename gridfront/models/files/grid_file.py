"""Puts the network file that a case points at into its raw document."""

from pathlib import Path
from typing import Any

from gridfront.data.errors import InputError
from gridfront.data.raw_document import Origin, RawDocument
from gridfront.data.record import KeyPath
from gridfront.models.machines.member import has_commitment_data

NETWORK_SUFFIXES = (".m", ".mat", ".raw")
FILE_KEYS = ("network.file", "network.open_dc_lines", "network.constant_power_factor", "commitment.enabled")

_CURVE_FIELDS = ("cost_const_per_h", "cost_lin_per_mwh", "cost_quad_per_mw2h", "cost_higher_terms")
_POINTS_FIELDS = ("cost_points",)


def attach_grid(raw: RawDocument, folder: Path) -> None:
    """The case's own units, lines, buses and branches amend their namesakes in the file, or add to them."""
    name = raw.get(("network", "file"))
    if name is None:
        return
    if not isinstance(name, str) or Path(name).suffix.lower() not in NETWORK_SUFFIXES:
        raise InputError(
            raw.fault(("network", "file"), "is not a network file", "Name a .m, .mat or .raw file")
        )
    open_dc_lines, holds_power_factor = (
        _take_flag(raw, k) for k in ("open_dc_lines", "constant_power_factor")
    )
    from gridfront.data.formats.grid_import import import_grid

    source, network = folder / name, raw.values["network"]
    grid = import_grid(source, bool(open_dc_lines), holds_power_factor)
    del network["file"]
    if network.setdefault("base_mva", grid.base_mva) != grid.base_mva and grid.base_mva > 0:
        raise InputError(
            raw.fault(("network", "base_mva"), f"is {grid.base_mva:g} in {name}", "Leave it out")
        )
    if grid.notices:
        raw.values["notices"] = grid.notices
    if _wants_commitment(raw):
        grid.units = [unit | grid.transition_costs.get(unit["name"], {}) for unit in grid.units]
    _amend(raw, ("units",), "name", grid.units, str(source))
    if grid.dc_lines:
        _amend(raw, ("dc_lines",), "name", grid.dc_lines, str(source))
    _amend(raw, ("network", "buses"), "id", grid.buses, str(source))
    _amend(raw, ("network", "branches"), "name", grid.branches, str(source))


def _take_flag(raw: RawDocument, key: str) -> bool | None:
    """It says how the file is read, and is no part of the case."""
    if not isinstance(raw.get(("network", key)), bool | None):
        raise InputError(raw.fault(("network", key), "is not a flag", "Write true or false"))
    return raw.values["network"].pop(key, None)


def _wants_commitment(raw: RawDocument) -> bool:
    """The start costs of a network file count only then: by themselves they do not ask for commitment."""
    enabled, units = raw.get(("commitment", "enabled")), raw.get(("units",))
    given = (unit for unit in units if isinstance(unit, dict)) if isinstance(units, list) else ()
    return any(map(has_commitment_data, given)) if enabled is None else enabled is True


def _amend(raw: RawDocument, path: KeyPath, key: str, records: list[dict[str, Any]], source: str) -> None:
    amendments = raw.get(path) or []
    if not isinstance(amendments, list) or not all(isinstance(entry, dict) for entry in amendments):
        raise InputError(
            raw.fault(path, "is not a list of records", "Write a [[table]] for each, or name a CSV file")
        )
    rows = {str(record[key]): row for row, record in enumerate(records)}
    origins: dict[KeyPath, Origin] = {}
    for index, amendment in enumerate(amendments):
        # A name is looked up once, so a second entry for it is added and then refused as a repeat.
        row = rows.pop(str(amendment.get(key)), len(records))
        if row == len(records):
            records.append({})
            origins[*path, row] = raw.origin((*path, index))
        else:
            # An empty cell leaves the file's value as it is.
            amendment = {field: value for field, value in amendment.items() if value is not None}
        for given, replaced in (_CURVE_FIELDS, _POINTS_FIELDS), (_POINTS_FIELDS, _CURVE_FIELDS):
            if not amendment.keys().isdisjoint(given):
                records[row] = {
                    field: value for field, value in records[row].items() if field not in replaced
                }
        records[row] |= amendment
        origins |= {(*path, row, field): raw.origin((*path, index, field)) for field in amendment}
    raw.put(path, records, Origin(source, str(path[-1])))
    raw.origins |= origins
