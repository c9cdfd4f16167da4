"""Input on its way to becoming records: raw values, and where each came from."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from gridfront.data.errors import Fault, InputError, choose_from
from gridfront.data.record import Conflict, KeyPath, Record
from gridfront.data.schema import record_at

_Record = TypeVar("_Record", bound=Record)

_REMEDIES = {
    "missing": "Add it",
    "finite_number": "Replace it with a number, or leave an optional limit out to lift it",
    "float_type": "Write a number such as 1234.5, with no quotes, unit or thousands separator",
    "int_type": "Write a whole number",
    "bool_type": "Write true or false",
    "string_type": "Put the text in quotes",
    "tuple_type": "Write a list in [brackets]",
    "model_type": "Write it as a [table] of keys",
    "too_short": "Give at least one entry",
    "too_long": "Keep within that limit",
}


@dataclass(frozen=True)
class Origin:
    """That of a series has the `lines` of its values."""

    source: str
    place: str
    lines: Sequence[int] = ()


@dataclass(frozen=True)
class Unreadable:
    """Stands for a value that no field takes, so that it is reported with all other faults."""

    problem: str


@dataclass
class RawDocument:
    source: str
    values: dict[str, Any]
    origins: dict[KeyPath, Origin] = field(default_factory=dict)

    def get(self, path: KeyPath) -> Any:
        """The value at `path`, or None."""
        node: Any = self.values
        for key in path:
            if isinstance(node, list) and isinstance(key, int) and key < len(node):
                node = node[key]
            else:
                node = node.get(key) if isinstance(node, dict) else None
        return node

    def put(self, path: KeyPath, value: Any, origin: Origin) -> None:
        self.get(path[:-1])[path[-1]] = value
        self.origins = {key: old for key, old in self.origins.items() if key[: len(path)] != path}
        self.origins[path] = origin

    def origin(self, path: KeyPath) -> Origin:
        for cut in range(len(path), 0, -1):
            if origin := self.origins.get(path[:cut]):
                if (
                    origin.lines
                    and isinstance(row := path[-1], int)
                    and cut < len(path)
                    and row < len(origin.lines)
                ):
                    return Origin(origin.source, f"line {origin.lines[row]}, {origin.place}")
                return Origin(origin.source, ", ".join(filter(None, (origin.place, self._spell(path, cut)))))
        return Origin(self.source, self._spell(path, 0))

    def fault(self, path: KeyPath, problem: str, remedy: str) -> Fault:
        origin = self.origin(path)
        return Fault(origin.source, origin.place, problem, remedy)

    def validated(self, record: type[_Record], context: str | None = None) -> _Record:
        try:
            return record.model_validate(self.values, context=context)
        except ValidationError as error:
            details = error.errors()
            # A list whose every entry failed is also reported as empty; that is no fault of its own.
            causes = [d for d in details if not (d["type"] == "too_short" and d["input"])]
            raise InputError(*dict.fromkeys(self._explain(record, detail) for detail in causes)) from None

    def _spell(self, path: KeyPath, start: int) -> str:
        """A path as --set takes it: entries of a list go by name, or else by position from 1."""
        words = []
        for depth in range(start, len(path)):
            key = path[depth]
            words.append(
                key if isinstance(key, str) else entry_name(self.get(path[: depth + 1])) or str(key + 1)
            )
        return ".".join(words)

    def _explain(self, record: type[Record], detail: ErrorDetails) -> Fault:
        path = tuple(key for key in detail["loc"] if key not in ("<list>", "<number>", "<name>", "<table>"))
        cause = detail.get("ctx", {}).get("error")
        if isinstance(cause, Conflict):
            return self.fault(path + cause.path, cause.problem, cause.remedy)
        if detail["type"] == "extra_forbidden":
            remedy = choose_from(str(path[-1]), record_at(record, path[:-1]).model_fields)
            in_table = path[:-1] in self.origins and self.origins[path[:-1]].place.startswith("line ")
            # A misnamed column is one fault, not one for each row.
            return self.fault(
                (*path[:-2], path[-1]) if in_table and path not in self.origins else path,
                "unknown key",
                remedy,
            )
        if isinstance(detail["input"], Unreadable):
            return self.fault(path, detail["input"].problem, _REMEDIES["float_type"])
        if detail["input"] is None:
            return self.fault(path, "is empty", "Give a value, even if it is 0")
        expected = detail["msg"].replace("Input should", "should")
        problem = (
            "is missing" if detail["type"] == "missing" else f"{expected}, but is {detail['input']!r:.60}"
        )
        return self.fault(path, problem, _REMEDIES.get(detail["type"], "Give an allowed value"))


def entry_name(entry: Any) -> str | None:
    """What an entry of a list goes by: its name or, for a bus, its number."""
    name = entry.get("name", entry.get("id")) if isinstance(entry, dict) else None
    return None if name is None else str(name)
