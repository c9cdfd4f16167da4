"""The robust, cost-risk and budget cases. All parts take about a quarter of an hour.

python -m benchmarks.uncertainty [robust] [risk] [budget]
"""

from statistics import median

import gridfront
from benchmarks.common import print_table, run_parts, solve_command, timed, verdict


def robust():
    rows = []
    for error in (0.1, 0.15, 0.2):
        for stored in (True, False):
            case = gridfront.load("six-unit-robust", {"uncertainty.error": error, "storage.enabled": stored})
            result, seconds = timed(gridfront.solve, case)
            front, broken = result.front(), gridfront.stress(case, result).broken.share
            figures = f"{front.cost.min():,.2f}", f"{front.emission.min():,.2f}", f"{front.gap.max():.0e}"
            rows.append([error, stored, *figures, broken, f"{seconds:.1f}"])
    print_table(["error", "store", "least cost", "least emission", "gap", "broken", "seconds"], rows)


def risk():
    result, seconds = timed(gridfront.solve, "ieee30-risk")
    front = result.front()
    point = int(front[front.risk <= 15].cost.idxmin())
    cost, deviation = front.cost[point], front.risk[point]
    gaps = f"gaps {front.gap.min():.2%} to {front.gap.max():.2%}"
    print(f"hybrid: ({cost:.2f}, {deviation:.3f}), {gaps}, {seconds:.0f} s: {verdict(cost < 534)}")
    costs = gridfront.stress("ieee30-risk", result, point=point, samples=100_000).costs
    off = abs(cost / costs.mean() - 1), abs(deviation / costs.std() - 1)
    print(f"off Monte Carlo by {off[0]:.4%} and {off[1]:.2%}: {verdict(off[0] <= 1e-3 and off[1] <= 0.02)}")
    alone, seconds = timed(gridfront.solve, "ieee30-risk", method="mgso-acl", evaluations=10_000, bound=False)
    print(f"MGSO-ACL alone, in {seconds:.1f} s:\n{alone}\n")


def budget():
    rows = []
    for method in ("random", "adverse", "favourable"):
        for level in (1, 2, 3):
            changes = "--set", f"uncertainty.method={method}", "--set", f"uncertainty.budget={level}"
            points, seconds = solve_command("five-unit-budget", *changes)
            least = [f"{min(p['values'][name] for p in points):,.0f}" for name in ("cost", "emission")]
            gap = f"{median(p['gap'] for p in points):.1%}"
            rows.append([method, level, len(points), *least, gap, f"{seconds:.0f}"])
    print_table(
        ["reading", "budget", "points", "least cost", "least emission", "median gap", "seconds"], rows
    )


if __name__ == "__main__":
    gridfront.solve("ieee30-risk", method="mgso-acl", evaluations=200, bound=False)
    run_parts(robust, risk, budget)
