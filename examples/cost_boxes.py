"""Draws the probability box of the cost across wind levels and load errors, as cost_boxes.png."""

import sys

import numpy as np
from matplotlib.figure import Figure

import gridfront

STUDIES = {
    "wind rating (MW)": ("plants.wind.uncertain_wind.rated_mw", [28, 56, 84]),
    "load error": ("uncertainty.error", [0.1, 0.15, 0.2]),
}
source = sys.argv[1] if sys.argv[1:] else "ieee30-evidence"

figure = Figure(figsize=(10, 3.8), layout="constrained")
for axes, (title, (key, levels)) in zip(figure.subplots(1, 2, sharey=True), STUDIES.items(), strict=True):
    for level, colour in zip(levels, ("C0", "C1", "C2"), strict=True):
        result = gridfront.solve(gridfront.load(source, {key: level}), method="exact", gap=0.01)
        print(f"{title} {level}: {result.status}. {result.notes[-1]}")
        for point in result.to_dict()["points"]:
            left, right = point["cost_box"]["left"], point["cost_box"]["right"]
            shares = np.linspace(0, 1, len(left) + 1)
            axes.step([left[0], *left], shares, where="pre", color=colour, label=level)
            axes.step([right[0], *right], shares, where="pre", color=colour)
    axes.set(xlabel="cost ($)", ylabel="cumulative probability")
    axes.legend(title=title, frameon=False)
figure.savefig("cost_boxes.png", dpi=110)
