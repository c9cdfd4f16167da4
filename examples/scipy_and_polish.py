"""Searches a case with SciPy's differential evolution, and polishes what it finds by the Pyomo model."""

from scipy.optimize import differential_evolution

import gridfront

case = gridfront.load("six-unit-storage")
cost = gridfront.to_function(case)
found = differential_evolution(
    cost, cost.bounds, popsize=1, maxiter=300, vectorized=True, updating="deferred", polish=False, seed=1
)
searched = cost.schedule(found.x)
polished = gridfront.polish(case, searched, objective="cost")

for title, schedule in ("searched", searched), ("polished", polished):
    print(f"{title}: {gridfront.check(case, schedule).values['cost']:,.2f}")
print(f"lower bound: {gridfront.solve(case, objectives='cost').points[0].lower_bound:,.2f}")
