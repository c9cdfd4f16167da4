"""From a name or a file to a case."""

import math
import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gridfront.data.builtin import builtin_files
from gridfront.data.dates.series import TimedSeries, match_times
from gridfront.data.dates.time_index import TimeIndex
from gridfront.data.dates.window import stated_horizon
from gridfront.data.durations import SAME_TIME, last_digit
from gridfront.data.errors import InputError, bad_input, choose_from, gathering_warnings, warn
from gridfront.data.formats.other_tools import refuse_other_document, refuse_other_file, refuse_other_workbook
from gridfront.data.formats.pglib_uc import pglib_uc_document
from gridfront.data.formats.pypsa.files import is_pypsa_path
from gridfront.data.formats.tool_networks import tool_document, tool_of
from gridfront.data.input_warnings import keep_warnings
from gridfront.data.memo import memory_of
from gridfront.data.overrides import apply_override, is_product, multiply, remove_key
from gridfront.data.raw_document import Origin, RawDocument
from gridfront.data.records.setting import CASE_FORMAT_VERSION, Setting
from gridfront.data.schema import key_takes_text
from gridfront.data.tables.record_table import cell_value
from gridfront.data.tables.sheets import WORKBOOK_SUFFIXES, Sheet, read_workbook
from gridfront.data.tables.table import sheet_table
from gridfront.data.tables.text import read_json, read_text
from gridfront.data.variants import Variant, changes, chosen_variants, take_variants
from gridfront.models.case import Case
from gridfront.models.files.attachments import Attachments, series_paths
from gridfront.models.files.grid_file import FILE_KEYS, NETWORK_SUFFIXES
from gridfront.models.files.migration import stored_case_data

KEYS_SHEET = "case"
# Setting one replaces the other.
_PERIOD_KEYS = {"horizon.period": "period_h", "horizon.period_h": "period"}


@dataclass(frozen=True)
class Reading:
    """How a case was read, so that its other variants can be. `variant` is None for the file's own data."""

    path: Path
    overrides: Mapping[str, object]
    variant: str | None
    variants: Mapping[str, Variant]


def reading_of(case: Setting) -> Reading | None:
    return memory_of(case).get(Reading)


def read_case(source: Any, overrides: Mapping[str, object] | None = None, variant: str | None = None) -> Case:
    """`source` is a name, a path, a case, or a tool's network. `variant` may name several, with commas."""
    with gathering_warnings() as warnings:
        case = _read_case(source, overrides, variant)
    keep_warnings(case, warnings)
    return case


def _read_case(source: Any, overrides: Mapping[str, object] | None, variant: str | None) -> Case:
    overrides, sheets = dict(overrides or {}), dict[str, Sheet]()
    given = dict(overrides)
    if isinstance(source, Case) and variant is not None and (reading := reading_of(source)):
        variant = ",".join(filter(None, [reading.variant, variant]))
        return _read_case(reading.path, {**reading.overrides, **overrides}, variant)
    path = Path("case" if isinstance(source, Case) else tool_of(source) or _locate(source))
    if isinstance(source, Case):
        raw = RawDocument(source.name, source.model_dump(mode="json", exclude_unset=True))
    elif translated := tool_document(source if tool_of(source) else path, overrides):
        raw = translated
        raw.values.setdefault("name", path.absolute().stem)
    else:
        sheets = read_workbook(path) if path.suffix.lower() in WORKBOOK_SUFFIXES else {}
        raw = _document(path, sheets)
        raw.values.setdefault("name", path.stem)
    version = raw.values.get("format_version")
    if isinstance(version, int) and version > CASE_FORMAT_VERSION:
        problem = f"{version} is newer than this gridfront reads ({CASE_FORMAT_VERSION})"
        raise bad_input(path, "format_version", problem, "Upgrade gridfront")
    variants = take_variants(raw)
    # These say how further files are read, and all others change what has been read.
    for key in filter(overrides.__contains__, ("encoding", *FILE_KEYS)):
        apply_override(raw, key, overrides.pop(key))
    attachments = Attachments(path.parent, sheets, _take_encoding(raw))
    attachments.attach(raw)
    if variant is not None:
        _apply_variants(raw, attachments, variants, [name.strip() for name in variant.split(",")])
    has_dates = any(isinstance(own.index, TimeIndex) for own in attachments.timed_series(raw))
    if not (has_dates or overrides.keys().isdisjoint(("horizon.start", "horizon.end"))):
        _date_by_the_horizon(raw, attachments)
    for key, value in overrides.items():
        _override(raw, attachments, key, value)
    case = finished_case(raw, attachments)
    if not isinstance(source, Case):
        memory_of(case)[Reading] = Reading(path, given, variant, variants)
    return case


def finished_case(raw: RawDocument, attachments: Attachments) -> Case:
    match_times(raw, attachments.timed_series(raw))
    case = raw.validated(Case)
    for warning in [*_period_warnings(raw, case.horizon.period_h), *case.warnings()]:
        warn(raw.source, warning)
    return case


def _date_by_the_horizon(raw: RawDocument, attachments: Attachments) -> None:
    """The series of a case that has a start have its times, so that another start or end picks from them."""
    if raw.get(("horizon", "start")) is not None:
        match_times(raw, attachments.timed_series(raw))
    horizon = stated_horizon(raw, "period", "period_h", "periods", "start", "end", "timezone")
    series = [path for path in series_paths(raw) if isinstance(raw.get(path), list)]
    if horizon is None or horizon.start is None or not series:
        return
    periods = horizon.stated_periods or len(raw.get(series[0]))
    index = TimeIndex(Origin(raw.source, "horizon"), horizon.starts(periods))
    raw.values["horizon"].pop("periods", None)
    for path in (path for path in series if len(raw.get(path)) == periods):
        attachments.time(raw, TimedSeries(path, index))


def _override(
    raw: RawDocument, attachments: Attachments, key: str, value: object, origin: Origin | None = None
) -> None:
    if key in _PERIOD_KEYS and isinstance(horizon := raw.get(("horizon",)), dict):
        horizon.pop(_PERIOD_KEYS[key], None)
    if is_product(key):
        multiply(raw, Case, key, value, origin)
    else:
        apply_override(raw, key, value, origin)
    attachments.attach(raw)


def _apply_variants(
    raw: RawDocument, attachments: Attachments, variants: dict[str, Variant], names: list[str]
) -> None:
    for name, variant in chosen_variants(raw.source, variants, names).items():
        for key, value in changes(variant.set).items():
            _override(raw, attachments, key, value, Origin(raw.source, f"variants.{name}.set, {key}"))
        for key in variant.unset:
            remove_key(raw, key, Origin(raw.source, f"variants.{name}.unset"))
    raw.values["variant"] = ",".join(names)
    differences = [f"Variant {name}: {variants[name].description}" for name in names]
    raw.values["description"] = ". ".join(
        filter(None, [str(raw.values.get("description", "")), *differences])
    )


def _take_encoding(raw: RawDocument) -> str | None:
    """That of the tables which are not Unicode. It is no part of the case."""
    encoding = raw.get(("encoding",))
    try:
        if encoding is not None:
            "a".encode(encoding)
    except (LookupError, TypeError, ValueError):
        remedy = "Name a code page such as cp1252, cp1251, gbk, cp932 or cp949"
        raise InputError(raw.fault(("encoding",), f"{encoding!r:.60} is not known", remedy)) from None
    return raw.values.pop("encoding", None)


def _period_warnings(raw: RawDocument, period_h: float) -> list[str]:
    typed = raw.get(("horizon", "period")) or raw.get(("horizon", "period_h"))
    if not isinstance(typed, float):
        return []
    minutes = 5 * round(12 * typed)
    if not math.isclose(typed, period_h, rel_tol=SAME_TIME):
        return [f'The period of {typed} h is read as "{60 * period_h:g}min". Write that to confirm it.']
    if 1e-9 < abs(period_h - minutes / 60) < 0.01 <= last_digit(typed) and minutes:
        return [f'The period of {typed} h is {60 * typed:g} minutes. If you mean "{minutes}min", write that.']
    return []


def _locate(source: str | os.PathLike[str]) -> Path:
    builtin = builtin_files()
    if isinstance(source, str) and source in builtin:
        return builtin[source]
    path = Path(source)
    # The functions of os.path do not raise on an over-long name.
    inside = [path / f"case{suffix}" for suffix in (".toml", ".xlsx")] if os.path.isdir(path) else [path]  # noqa: PTH112
    found = list(filter(os.path.isfile, inside))
    if len(found) > 1:
        raise bad_input(path, "", "holds both case.toml and case.xlsx", "Name the one to use")
    if not found:
        if is_pypsa_path(path):
            return path
        refuse_other_file(path)
        if os.path.isdir(path):  # noqa: PTH112
            raise bad_input(
                path, "", "is a folder without case.toml or case.xlsx", "Name the case file in it"
            )
        remedy = f"Give the path of a case file, or a built-in name. {choose_from(str(source), builtin)}"
        raise bad_input(source, "", "is neither a file nor a built-in case", remedy)
    return found[0]


def _document(path: Path, sheets: Mapping[str, Sheet]) -> RawDocument:
    suffix = path.suffix.lower()
    if suffix in NETWORK_SUFFIXES:
        return RawDocument(str(path), {"network": {"file": path.name}})
    if suffix in WORKBOOK_SUFFIXES:
        return _workbook_document(path, sheets)
    if suffix == ".json":
        return _json_document(path)
    if suffix != ".toml":
        refuse_other_file(path)
        remedy = "Give a .toml, .xlsx, .m, .mat, .raw, .nc or .json file"
        raise bad_input(path, "", "is not a kind of file that holds a case", remedy)
    text = read_text(path)
    try:
        return RawDocument(str(path), tomllib.loads(text))
    except (ValueError, RecursionError) as error:
        raise bad_input(path, "", f"is not valid TOML: {error}", "Mend the syntax at that place") from None


def _json_document(path: Path) -> RawDocument:
    """A stored result holds its whole case."""
    document: Any = read_json(path)
    stored = RawDocument(str(path), document)
    for result in (), ("reference",):
        if isinstance(stored.get((*result, "case_data")), dict):
            try:
                return RawDocument(str(path), stored_case_data(stored.get(result)))
            except (ValueError, LookupError, TypeError, AttributeError) as error:
                problem = f"is not a whole gridfront result ({type(error).__name__}: {error})"
                raise bad_input(path, "", problem, "Give the file as --out wrote it") from None
    refuse_other_document(path, document)
    return pglib_uc_document(path, document)


def _workbook_document(path: Path, sheets: Mapping[str, Sheet]) -> RawDocument:
    sheet = next((sheet for name, sheet in sheets.items() if name.strip().casefold() == KEYS_SHEET), None)
    if sheet is None:
        refuse_other_workbook(path, sheets)
        remedy = "Start from a workbook that `gridfront init CASE DIR --workbook` writes"
        raise bad_input(path, "", f"has no sheet {KEYS_SHEET!r} of keys and values", remedy)
    raw, table = RawDocument(sheet.source, {}), sheet_table(sheet, ["key", "value"])
    keys, values = table.column("key"), table.column("value")
    for row, cells in enumerate(table.rows):
        key, place = cells[keys].casefold(), f"line {table.lines[row]}"
        if not key and not cells[values]:
            continue
        if not key or raw.get(tuple(key.split("."))) is not None:
            raise bad_input(sheet.source, place, "the key is missing or repeated", "Give each key once")
        value = cells[values] if key_takes_text(Case, key) else cell_value(table, row, values)
        apply_override(raw, key, value, Origin(sheet.source, f"{place}, {key}"))
    return raw
