"""Files of other tools that are not read. Each is refused as what it is, with the way to bring it over."""

import gzip
import io
import os
import zlib
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gridfront.data.errors import InputError, bad_input
from gridfront.data.tables.text import read_bytes

_START = "`gridfront init {} DIR` writes an example to fill in"


@dataclass(frozen=True)
class _Format:
    name: str
    remedy: str

    def refusal(self, path: Path) -> InputError:
        return bad_input(path, "", f"is {self.name} that gridfront does not read", self.remedy)


_PYPSA = _Format(
    "a PyPSA network in a form", "Export it with export_to_csv_folder or export_to_netcdf, and give that"
)
_PANDAPOWER = _Format(
    "a pandapower network in a form", "Write it with pandapower's to_json, and give that file"
)
_EGRET = _Format(
    "an Egret model",
    f"Give the MATPOWER or PGLib-UC file that it came from, or write a case: {_START.format('uc10')}",
)
_UNIT_COMMITMENT_JL = _Format(
    "a UnitCommitment.jl instance",
    f"Give its original if that is a PGLib-UC file, or write a case: {_START.format('uc10')}",
)
_POWER_MODELS = _Format(
    "a PowerModels.jl network", "Write it with export_matpower, and give that MATPOWER file"
)
_BY_KEYS = (
    ({"elements", "system"}, _EGRET),
    ({"Parameters", "Buses"}, _UNIT_COMMITMENT_JL),
    ({"Generators", "Buses"}, _UNIT_COMMITMENT_JL),
    ({"bus", "ext_grid"}, _PANDAPOWER),
    ({"bus", "gen", "branch", "per_unit"}, _POWER_MODELS),
)
_PYPSA_TABLES = {"network", "snapshots", "generators"}


def refuse_other_document(path: Path, document: Any) -> None:
    if isinstance(document, dict):
        if document.get("_class") == "pandapowerNet":
            raise _PANDAPOWER.refusal(path)
        for keys, found in _BY_KEYS:
            if keys <= document.keys():
                raise found.refusal(path)


def refuse_other_workbook(path: Path, sheets: Collection[str]) -> None:
    if {"bus", "ext_grid"} <= set(sheets):
        raise _PANDAPOWER.refusal(path)
    if "buses" in sheets and _PYPSA_TABLES.intersection(sheets):
        raise _PYPSA.refusal(path)


def refuse_other_file(path: Path) -> None:
    """Takes a table of a folder, or a binary file."""
    folder, suffix = path.parent if path.suffix.lower() == ".csv" else path, path.suffix.lower()
    tables = {name for name in ("buses", *_PYPSA_TABLES) if os.path.isfile(folder / f"{name}.csv")}  # noqa: PTH113
    if "buses" in tables and tables & _PYPSA_TABLES:
        raise bad_input(path, "", "is one table of a PyPSA network", "Give its folder")
    if suffix not in (".h5", ".hdf5", ".p", ".pkl", ".gz"):
        return
    raw = read_bytes(path)
    if suffix == ".gz":
        with suppress(OSError, EOFError, zlib.error), gzip.open(io.BytesIO(raw)) as packed:
            raw = packed.read(100_000)
    for marks, found in (
        ((b"pypsa_version",), _PYPSA),
        ((b"ext_grid",), _PANDAPOWER),
        ((b'"Parameters"', b'"Buses"'), _UNIT_COMMITMENT_JL),
    ):
        if any(mark in raw for mark in marks):
            raise found.refusal(path)
