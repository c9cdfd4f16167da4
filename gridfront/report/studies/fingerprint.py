"""A digest of a user's algorithm: its settings, and all code of the user's own that it can reach."""

import dis
import hashlib
import io
import pickle
import site
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

_LIBRARIES = [*site.getsitepackages(), sysconfig.get_path("stdlib"), str(Path(__file__).parents[2])]


def fingerprint(algorithm: object) -> str | None:
    """None if it holds something that cannot be compared, such as an open file."""
    describer = _Describer(stream := io.BytesIO())
    try:
        describer.dump(algorithm)
        # The list grows as it is gone through.
        for code in describer.own_code:
            describer.dump(_contents(code))
    except Exception:  # A user's objects may raise anything as they are pickled.
        return None
    return hashlib.sha256(stream.getvalue()).hexdigest()


class _Describer(pickle.Pickler):
    """Pickle names a class or a function, and would miss a change within it."""

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self.own_code: list[Any] = []
        self._places: dict[int, int] = {}

    def persistent_id(self, thing: Any) -> object:
        if isinstance(thing, property):
            return thing.fget, thing.fset
        if isinstance(thing, staticmethod | classmethod):
            return (thing.__func__,)
        if not isinstance(thing, type | FunctionType | ModuleType | CodeType):
            return None
        if name := _library_name(thing):
            return name
        if id(thing) not in self._places:
            self._places[id(thing)] = len(self.own_code)
            self.own_code.append(thing)
        return self._places[id(thing)]


def _library_name(thing: Any) -> str | None:
    """With the library's version. What a library's function makes, such as a closure, has no such name."""
    name = getattr(thing, "__qualname__", "")
    if isinstance(thing, CodeType) or getattr(thing, "__closure__", None) or "<" in name:
        return None
    module = thing if isinstance(thing, ModuleType) else sys.modules.get(thing.__module__)
    if module is None:
        return None
    path = getattr(module, "__file__", None)
    is_library = module.__name__ in sys.builtin_module_names or (
        path is not None and any(map(Path(path).is_relative_to, _LIBRARIES))
    )
    version = getattr(sys.modules.get(module.__name__.partition(".")[0]), "__version__", "")
    return f"{module.__name__} {version} {name}" if is_library else None


def _contents(code: Any) -> object:
    if isinstance(code, CodeType):
        imported = [step.argval for step in dis.get_instructions(code) if step.opname == "IMPORT_NAME"]
        return code.co_code, code.co_consts, code.co_names, list(map(_source, imported))
    if isinstance(code, FunctionType):
        used = {name: code.__globals__[name] for name in _names(code.__code__) if name in code.__globals__}
        cells = [cell.cell_contents for cell in code.__closure__ or ()]
        return code.__code__, code.__defaults__, code.__kwdefaults__, cells, used
    members = {
        name: member
        for name, member in vars(code).items()
        if name != "_abc_impl" and (not name.startswith("__") or isinstance(member, FunctionType))
    }
    return getattr(code, "__bases__", ()), members


def _names(code: CodeType) -> list[str]:
    inner = (name for const in code.co_consts if isinstance(const, CodeType) for name in _names(const))
    return [*code.co_names, *inner]


def _source(module: str) -> bytes:
    """Of one that is imported within a function."""
    spec = find_spec(module) if module else None
    return Path(spec.origin).read_bytes() if spec and spec.origin and spec.has_location else b""
