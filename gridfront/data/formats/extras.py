"""The tools that read their own formats for us. They are optional."""

import gc
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from gridfront.data.errors import bad_input


def import_extra(package: str, source: object, what: str) -> Any:
    """Its import leaves next to no garbage, and looking for some would take a fifth of the time."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        with quietly(package):
            return import_module(package)
    except ImportError as error:
        remedy = f'Install it: pip install "gridfront[{package}]"'
        raise bad_input(
            source, "", f"is {what}, which needs the package {package} ({error})", remedy
        ) from None
    finally:
        if was_collecting:
            gc.enable()


@contextmanager
def quietly(package: str) -> Iterator[None]:
    """Its remarks are on its own work, and would pass for ours. It may also set up the root logger."""
    logger, root = logging.getLogger(package), logging.getLogger()
    level, root_level, handlers = logger.level, root.level, list(root.handlers)
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.setLevel(level)
        root.setLevel(root_level)
        root.handlers = handlers
