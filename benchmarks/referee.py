"""Validating a long front, and a study on one worker and on two. Times are those of whole commands.

python -m benchmarks.referee [validate] [behind] [workers] [start]
"""

import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from statistics import median

import numpy as np

import gridfront
from benchmarks.common import command, print_table, run_parts, timed, verdict

STUDY = "six-unit-storage", "--methods", "nsga2,smode-sf,moead-sf", "--runs", 10, "--evaluations", 100_000


def validate():
    """Beside a solve for as many points."""
    front, rows = gridfront.solve("six-unit-storage", points=200).front()[["cost", "emission"]], []
    solve_s = command("solve", "six-unit-storage", "--points", 200)[1]
    with tempfile.TemporaryDirectory() as folder:
        for label, table in ("optimal", front), ("1 % dearer", front * [1.01, 1.003]):
            table.round(2).to_csv(path := Path(folder, "front.csv"), index=False)
            found, seconds = command("validate", "six-unit-storage", path)
            verdicts = ", ".join({point["verdict"] for point in found["points"]})
            rows.append(
                [label, verdicts, f"{seconds:.1f}", f"{seconds / solve_s:.2f}", verdict(seconds < 11)]
            )
    print_table(["200 points", "verdicts", "seconds", "of a solve", "about 10 s"], rows)


def behind():
    """300 points at even steps along our front of deed5, its holes included, with 0.5 % more cost."""
    ours = gridfront.solve("deed5", points=200, time_limit=60, seed=1, bound=False).values
    along = np.append(0, np.linalg.norm(np.diff(ours / np.ptp(ours, axis=0), axis=0), axis=1).cumsum())
    claimed = np.column_stack([np.interp(np.linspace(0, along[-1], 300), along, own) for own in ours.T])
    found, seconds = timed(gridfront.validate, "deed5", (claimed * [1.005, 1]).round(2), time_limit=120)
    counts = Counter(point.verdict for point in found.points)
    print(f"{dict(counts)} in {seconds:.0f} s. At most 5 % undecided: {verdict(counts['undecided'] <= 15)}\n")


def workers():
    command("compare", *STUDY[:3], "--runs", 1, "--evaluations", 1000)
    (one, one_s), (two, two_s) = (command("compare", *STUDY, "--workers", count) for count in (1, 2))
    speed = f"{one_s:.1f} s and {two_s:.1f} s, {one_s / two_s:.2f} times as fast"
    print(f"{speed}: {verdict(one_s >= 1.7 * two_s)}. The same tables: {verdict(one == two)}\n")


def start():
    """Beside Python's own start."""
    rows = []
    for words in ["-c", "pass"], ["-m", "gridfront", "--help"], ["-m", "gridfront", "cases"]:
        seconds = median(timed(subprocess.check_output, [sys.executable, *words])[1] for _ in range(9))
        rows.append([" ".join(words), f"{seconds:.2f}", verdict(seconds < 0.5)])
    print_table(["python", "seconds", "under 0.5 s"], rows)


if __name__ == "__main__":
    run_parts(validate, behind, workers, start)
