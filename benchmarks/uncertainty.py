"""The robust, cost-risk and budget cases. All parts take about 25 minutes.

python -m benchmarks.uncertainty [robust] [risk] [budget] [trends]
"""

from itertools import product
from statistics import median

import gridfront
from benchmarks.common import print_table, run_parts, solve_command, timed, verdict

BUDGET_CASES = "five-unit-budget", "five-unit-budget-paper"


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
    is_met = cost < 534 and front.gap.max() <= 0.005
    print(f"hybrid: ({cost:.2f}, {deviation:.3f}), {gaps}, {seconds:.0f} s: {verdict(is_met)}")
    costs = gridfront.stress("ieee30-risk", result, point=point, samples=100_000).costs
    off = abs(cost / costs.mean() - 1), abs(deviation / costs.std() - 1)
    print(f"off Monte Carlo by {off[0]:.4%} and {off[1]:.2%}: {verdict(off[0] <= 1e-3 and off[1] <= 0.02)}")
    alone, seconds = timed(gridfront.solve, "ieee30-risk", method="mgso-acl", evaluations=10_000, bound=False)
    print(f"MGSO-ACL alone, in {seconds:.1f} s:\n{alone}\n")


def budget():
    """Whole fronts in two minutes, for three seeds."""
    rows = []
    for name in BUDGET_CASES:
        runs = [solve_command(name, "--time-limit", 120, "--seed", seed)[0] for seed in range(3)]
        costs = [min(point["values"]["cost"] for point in points) for points in runs]
        gaps = [[point["gap"] for point in points] for points in runs]
        typical, spread = max(map(median, gaps)), max(costs) / min(costs) - 1
        figures = f"{min(costs):,.0f}", f"{spread:.3%}", f"{typical:.2%}", f"{max(map(max, gaps)):.2%}"
        rows.append([name, min(map(len, runs)), *figures, verdict(typical <= 0.02 and spread <= 0.002)])
    print_table(["case", "points", "least cost", "seeds differ", "median gap", "widest gap", "target"], rows)


def trends():
    """The least cost at each budget, in 20 s."""
    rows = []
    for name, method in product(BUDGET_CASES, ("random", "adverse", "favourable")):
        cases = (
            gridfront.load(name, {"uncertainty.method": method, "uncertainty.budget": b}) for b in (1, 2, 3)
        )
        points = [gridfront.solve(case, objectives=["cost"], time_limit=20).points[0] for case in cases]
        rows.append([name, method, *(f"{own.values['cost']:,.0f} ({own.gap:.1%})" for own in points)])
    print_table(["case", "reading", "budget 1", "budget 2", "budget 3"], rows)


if __name__ == "__main__":
    gridfront.solve("ieee30-risk", method="mgso-acl", evaluations=200, bound=False)
    run_parts(robust, risk, budget, trends)
