"""PyPSA itself reads its files."""

import os
from importlib.metadata import version
from pathlib import Path
from typing import Any

from gridfront.data.errors import bad_input
from gridfront.data.formats.extras import import_extra, quietly

FIX_CAPACITIES = "fix_capacities"
_TABLES = ("buses", "network", "snapshots", "generators")


def is_pypsa_before(major: int, minor: int) -> bool:
    """Some attributes changed their meaning. They have the one that the installed PyPSA gives them."""
    return tuple(map(int, version("pypsa").split(".")[:2])) < (major, minor)


def is_pypsa_path(path: Path) -> bool:
    # The functions of os.path do not raise on an over-long name.
    buses, *others, whole = map(os.path.isfile, [*(path / f"{table}.csv" for table in _TABLES), path])
    return (buses and any(others)) or (whole and path.suffix.lower() == ".nc")


def open_pypsa(path: Path) -> Any:
    pypsa = import_extra("pypsa", path, "a PyPSA network")
    # It would otherwise ask the internet for its latest version.
    with quietly("pypsa"), pypsa.option_context("general.allow_network_requests", False):
        try:
            return pypsa.Network(path.absolute())
        except Exception as error:  # Its readers can raise nearly anything.
            problem = f"PyPSA cannot read it ({type(error).__name__}: {error!s:.200})"
            raise bad_input(path, "", problem, "Export the network again") from None
