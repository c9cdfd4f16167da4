"""Beside PyPSA, on the same HiGHS.

    python -m benchmarks.long_horizons [agreement] [plant_agreement] [years] [growth] [FOLDER ...]

Each FOLDER is a PyPSA network to solve once, such as SciGRID-DE. Times are those of whole processes, from
their start to the result, and memory is the peak of the largest process.
"""

import json
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
import pypsa

from benchmarks.common import print_table, timed, verdict
from benchmarks.random_networks import comparison

EXAMPLES = Path(__file__).parents[1] / "tests" / "fixtures" / "pypsa"
YEAR_H, NOISE, REPEATS = 8760, 0.05, 3
# Linux gives a new process its parent's peak as ru_maxrss, but not as VmHWM.
PEAK = """
import json, re, resource
own_kb = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
print(json.dumps(found | {"mb": max(own_kb, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss) / 1024}))
"""
THEIRS = """
import pypsa
network = pypsa.Network(path)
if limit is not None:
    network.add("GlobalConstraint", "co2", sense="<=", constant=limit)
assert network.optimize(log_to_console=False)[1] == "optimal"
prices = network.buses_t.marginal_price.to_dict("list") if priced else {}
found = {"cost": network.objective, "prices": prices}
"""
OURS = """
import gridfront
result = gridfront.solve(path, **options)
assert result.status == "optimal"
prices = result.prices().to_dict("list") if priced else {}
found = {"points": [point.values for point in result.points], "prices": prices}
"""


def measured(code, path, **given):
    names = "".join(
        f"{key} = {value!r}\n" for key, value in ({"path": str(path), "priced": False} | given).items()
    )
    output, seconds = timed(
        subprocess.check_output, [sys.executable, "-c", names + code + PEAK], stderr=subprocess.DEVNULL
    )
    return json.loads(output.splitlines()[-1]) | {"s": seconds}


def repeated(name, hours, folder):
    """The example's series again and again, each value with noise of its own."""
    network, rng = pypsa.Network(EXAMPLES / name), np.random.default_rng(0)
    series = {
        (c.name, key): frame for c in network.components for key, frame in c.dynamic.items() if frame.size
    }
    network.set_snapshots(pd.date_range("2025-01-01", periods=hours, freq="h"))
    for (kind, key), frame in series.items():
        values = np.resize(frame.to_numpy(), (hours, frame.shape[1]))
        values *= 1 + NOISE * rng.standard_normal(values.shape)
        values = values.clip(0, 1) if key == "p_max_pu" else values
        network.components[kind].dynamic[key] = pd.DataFrame(values, network.snapshots, frame.columns)
    network.export_to_csv_folder(path := Path(folder, f"{name}{hours}"))
    return path


def plant_agreement():
    """With committable links and sums of energy. Many are infeasible or plan capacity, so more are drawn."""
    agreement(400, is_plant=True)


def agreement(count=200, is_plant=False):
    outcomes = [comparison(seed, is_plant) for seed in range(count)]
    print(*(outcome for outcome in outcomes if ":" in outcome), sep="\n")
    print_table(["outcome", "networks"], Counter(outcome.partition(":")[0] for outcome in outcomes).items())


def years():
    """PyPSA solves for three of the front's inner points, and so tests them too."""
    rows = []
    for name in "site", "regions":
        with tempfile.TemporaryDirectory() as folder:
            ours = measured(OURS, path := repeated(name, YEAR_H, folder), options={"points": 10})
            points = ours["points"][2:7:2]
            theirs = [measured(THEIRS, path, limit=point["emission"]) for point in points]
        difference = max(
            abs(point["cost"] / own["cost"] - 1) for point, own in zip(points, theirs, strict=True)
        )
        seconds, mb = sum(own["s"] for own in theirs), min(own["mb"] for own in theirs)
        figures = [f"{figure:.0f}" for figure in (ours["s"], seconds, ours["mb"], mb)]
        rows.append([name, *figures, f"{difference:.0e}", verdict(ours["s"] <= seconds and ours["mb"] <= mb)])
    print_table(
        ["year", "ten points (s)", "PyPSA, three (s)", "MB", "PyPSA's MB", "difference", "target"], rows
    )


def growth():
    """Without the imports, in time and in memory, as these would hide it."""
    imports = "import gridfront, pypsa\ngridfront.solve(warm, points=2)\n"
    timer = (
        "import time\nbegan_s = time.perf_counter()\n"
        + OURS
        + "found['own_s'] = time.perf_counter() - began_s"
    )
    rows = []
    for name in "site", "regions":
        with tempfile.TemporaryDirectory() as folder:
            paths = [repeated(name, hours, folder) for hours in (168, YEAR_H // 10, YEAR_H)]
            idle = measured(imports + "found = {}", "", warm=str(paths[0]))
            for points in 1, 10:
                options = {"points": 10, "workers": 1} if points > 1 else {"objectives": ["cost"]}
                short, long = (
                    measured(imports + timer, path, warm=str(paths[0]), options=options) for path in paths[1:]
                )
                ratios = (
                    long["own_s"] / short["own_s"],
                    long["mb"] / short["mb"],
                    (long["mb"] - idle["mb"]) / (short["mb"] - idle["mb"]),
                )
                rows.append([name, points, *(f"{ratio:.1f}" for ratio in ratios)])
    print_table(["10 x the horizon", "points", "time", "memory", "memory above the imports"], rows)


def once(folder):
    """Also without the imports, as in a notebook."""
    runs = [
        (
            measured(OURS, folder, priced=True, options={"objectives": ["cost"]}),
            measured(THEIRS, folder, priced=True, limit=None),
        )
        for _ in range(REPEATS)
    ]
    (ours, theirs), ratios = runs[0], [ours["s"] / theirs["s"] for ours, theirs in runs]
    imports = (
        "import time, pypsa, gridfront.hybrid.run, gridfront.api.functions\nbegan_s = time.perf_counter()"
    )
    own_s = [
        measured(imports + code + "found['own_s'] = time.perf_counter() - began_s", folder, **given)["own_s"]
        for code, given in ((OURS, {"options": {"objectives": ["cost"]}}), (THEIRS, {"limit": None}))
    ]
    print(f"Without the imports: {own_s[0]:.1f} s against {own_s[1]:.1f} s")
    same = [np.isclose(ours["prices"][bus], own, atol=1e-4) for bus, own in theirs["prices"].items()]
    print_table(
        [folder, "cost", "seconds", "MB"],
        [
            [
                name,
                f"{cost:,.4f}",
                f"{median(own['s'] for own in side):.1f}",
                f"{max(own['mb'] for own in side):.0f}",
            ]
            for name, cost, side in zip(
                ("gridfront", "PyPSA"),
                (ours["points"][0]["cost"], theirs["cost"]),
                zip(*runs, strict=True),
                strict=True,
            )
        ],
    )
    print(
        f"Ratio of the times: median {median(ratios):.2f}, worst {max(ratios):.2f}. "
        f"Equal prices: {np.mean(same):.2%}\n"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (agreement, plant_agreement, years, growth)}
    for word in sys.argv[1:] or parts:
        parts[word]() if word in parts else once(word)
