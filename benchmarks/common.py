"""Timing and tables for the benchmarks."""

import json
import subprocess
import sys
import time

from gridfront.report.results.summary import aligned


def timed(function, *arguments, **keywords):
    """The function's result, and the seconds that it took."""
    began_s = time.perf_counter()
    result = function(*arguments, **keywords)
    return result, time.perf_counter() - began_s


def command(*arguments):
    """The object that the command prints, and its seconds from start to exit."""
    line = [sys.executable, "-m", "gridfront", *map(str, arguments), "--json"]
    output, seconds = timed(subprocess.check_output, line)
    return json.loads(output), seconds


def solve_command(*arguments):
    document, seconds = command("solve", *arguments)
    return document["points"], seconds


def print_table(header, rows):
    print(
        "\n".join(aligned([header, *[[str(cell) for cell in row] for row in rows]])), end="\n\n", flush=True
    )


def verdict(met):
    return "met" if met else "MISSED"


def run_parts(*parts):
    """Those named on the command line, or else all."""
    for part in parts:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
