"""Output that needs no solver, and so must not wait for one to be imported."""

import json
from dataclasses import asdict

from gridfront.data.builtin import builtin_cases
from gridfront.data.errors import InputError


def list_cases(as_json: bool) -> None:
    cases = builtin_cases()
    if as_json:
        print(json.dumps({"cases": [asdict(case) for case in cases]}, indent=1))
        return
    width = max(len(case.name) for case in cases)
    for case in cases:
        print(f"{case.name:<{width}}   {case.description}")


def print_faults(error: InputError) -> None:
    print(json.dumps({"error": str(error), "faults": [asdict(fault) for fault in error.faults]}, indent=1))
