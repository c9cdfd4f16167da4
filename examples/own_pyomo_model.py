"""Traces the front of a Pyomo model that has nothing to do with power systems: a knapsack."""

import pyomo.environ as pyo

import gridfront

worth, weight = [10, 7, 4, 3], [6, 5, 2, 4]
model = pyo.ConcreteModel()
model.take = pyo.Var(range(4), domain=pyo.Binary)
model.room = pyo.Constraint(expr=sum(model.take.values()) <= 3)
model.worth = pyo.Objective(expr=sum(w * model.take[k] for k, w in enumerate(worth)), sense=pyo.maximize)
model.weight = pyo.Objective(expr=sum(w * model.take[k] for k, w in enumerate(weight)))

found = gridfront.epsilon_front(model)
print(found.status, found.front(), sep="\n")
