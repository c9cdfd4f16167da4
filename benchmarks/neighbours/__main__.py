"""The least cost of built-in systems with ordinary additions, on one core.

python -m benchmarks.neighbours fixed [--seconds 30] [--no-scip]
python -m benchmarks.neighbours drawn [--first 1000] [--count 40] [--seconds 30] [--no-scip]

SCIP gets the same model and the same time. The seeds below 1,000 are those that the settings were tuned on.
"""

import argparse

from benchmarks.neighbours.trials import report

parser = argparse.ArgumentParser()
parser.add_argument("kind", choices=["fixed", "drawn"])
parser.add_argument("--first", type=int, default=1000)
parser.add_argument("--count", type=int, default=40)
parser.add_argument("--seconds", type=float, default=30.0)
parser.add_argument("--no-scip", dest="with_scip", action="store_false")

if __name__ == "__main__":
    report(**vars(parser.parse_args()))
