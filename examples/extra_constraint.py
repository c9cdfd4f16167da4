"""Adds a constraint to a case's Pyomo model, and traces the front that is left."""

import pyomo.environ as pyo

import gridfront

case = gridfront.load("six-unit-storage")
model = gridfront.to_pyomo(case)
model.fuel_contract = pyo.Constraint(expr=sum(model.unit_mw["G4", t] for t in model.periods) <= 1800)

found = gridfront.epsilon_front(model, ["cost", "emission"], points=5)
print(found.status, found.front(), sep="\n")

found.load(0)
schedule = gridfront.from_pyomo(case, model)
assert gridfront.check(case, schedule).feasible
assert schedule["G4"].sum() <= 1800.001
