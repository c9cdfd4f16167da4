"""Spares a solve the imports that it does not use."""

import sys
from importlib import import_module


def import_pyomo_without_statistics() -> None:
    """Pyomo imports scipy.stats as soon as it sees SciPy, which takes half a second.

    It sees SciPy that is loaded already, and SciPy that is loaded later. So SciPy is loaded first, and hidden
    for the moment. Pyomo still finds it once it asks for it.
    """
    scipy = import_module("scipy")
    del sys.modules["scipy"]
    try:
        import_module("pyomo")
    finally:
        sys.modules["scipy"] = scipy
