"""The standard systems: proofs at their own and at other demands, and the algorithms alone.

python -m benchmarks.literature [single_periods] [cascades] [standalone]
"""

from statistics import median

import gridfront
from benchmarks.common import print_table, run_parts, solve_command, verdict
from gridfront.data.best_known import best_known

SINGLE_PERIODS = "gaing6", "gaing15", "fuel10", "chp4", "chp5", "chp7", "chp24", "chp48", "korea140"
CASCADES = None, "valve-points", "zones", "valve-points-zones"
HEADER = ["case", "least cost", "s", "widest gap", "slowest s", "target"]


def proofs(name, variant, scales, gap, limit_s):
    """By the command line, from start to exit. The first scale is the standard demand."""
    flags = ["--gap", gap, "--time-limit", limit_s, *(["--variant", variant] if variant else [])]
    runs = [solve_command(name, *flags, "--set", f"demand.scale={scale}") for scale in scales]
    widest, slowest = max(points[0]["gap"] for points, _ in runs), max(seconds for _, seconds in runs)
    figures = (
        f"{runs[0][0][0]['values']['cost']:,.4f}",
        f"{runs[0][1]:.1f}",
        f"{widest:.1e}",
        f"{slowest:.1f}",
    )
    return [f"{name} {variant or ''}", *figures, verdict(widest <= gap and slowest <= limit_s)]


def single_periods():
    gridfront.solve("chp24")  # Compiles the kernels.
    print_table(HEADER, [proofs(name, None, (1, 0.8, 0.87, 0.93, 1.02), 1e-6, 10) for name in SINGLE_PERIODS])


def cascades():
    print_table(HEADER, [proofs("hydro4", variant, (1, 0.95, 1.05), 1e-3, 120) for variant in CASCADES])


def standalone(seeds=5):
    """Above the proven bound, at 150,000 evaluations."""
    rows = []
    for name, variant in [*((name, None) for name in SINGLE_PERIODS), *(("hydro4", own) for own in CASCADES)]:
        case, bound = gridfront.load(name, variant=variant), best_known()[name, variant].lower_bound
        options = {"method": "moead-de", "evaluations": 150_000, "bound": False}
        excesses = [
            gridfront.solve(case, seed=seed, **options).values[0, 0] / bound - 1 for seed in range(seeds)
        ]
        figures = (f"{100 * excess:.3f}" for excess in (median(excesses), max(excesses)))
        rows.append([case.title, *figures, verdict(max(excesses) <= 0.01)])
    print_table(["case", "median %", "worst %", "within 1 %"], rows)


if __name__ == "__main__":
    run_parts(single_periods, cascades, standalone)
