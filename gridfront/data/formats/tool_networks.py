"""The networks of PyPSA and of pandapower, as files or as objects."""

from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from gridfront._arrays import Floats
from gridfront.data.errors import bad_input
from gridfront.data.formats.extras import quietly
from gridfront.data.formats.pandapower import is_pandapower_path, open_pandapower, pandapower_document
from gridfront.data.formats.pypsa.files import FIX_CAPACITIES, is_pypsa_path, open_pypsa
from gridfront.data.raw_document import RawDocument


def tool_of(source: object) -> str | None:
    """The package that an object comes from, if it is one of the two."""
    packages = {kind.__module__.partition(".")[0] for kind in type(source).__mro__}
    return next((tool for tool in ("pypsa", "pandapower") if tool in packages), None)


def tool_document(source: Any, overrides: dict[str, object]) -> RawDocument | None:
    """None for any other file. It takes the override that says how to read a PyPSA network."""
    is_file, name = isinstance(source, Path), tool_of(source) or str(source)
    if tool_of(source) == "pypsa" or (is_file and is_pypsa_path(source)):
        if not isinstance(fixes := overrides.pop(FIX_CAPACITIES, False), bool):
            raise bad_input(name, FIX_CAPACITIES, "is not a flag", "Write true or false")
        network = open_pypsa(source) if is_file else source
        from gridfront.data.formats.pypsa.document import Translation  # Waits for pandas.

        with quietly("pypsa"):
            return Translation(name, network, fixes).document()
    if tool_of(source) == "pandapower" or (is_file and is_pandapower_path(source)):
        is_dc = str(overrides.get("network.model")).startswith("dc")
        return pandapower_document(name, open_pandapower(source) if is_file else source, is_dc=is_dc)
    return None


def write_results(network: Any, tables: Mapping[str, Mapping[str, Floats]]) -> None:
    """From the series of a schedule, by the names of their tables and their elements."""
    modules = {"pypsa": "pypsa.results", "pandapower": "pandapower_results"}
    if (tool := tool_of(network)) is None:
        remedy = "Open the network with PyPSA or pandapower, and pass that object"
        raise bad_input("options", "network", f"is a {type(network).__name__}", remedy)
    with quietly(tool):
        import_module(f"{__package__}.{modules[tool]}").write_results(network, tables)
