"""Runs one of pymoo's algorithms on a case, with gridfront's repair, and has its front validated."""

from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.optimize import minimize

import gridfront

case = gridfront.load("eed6")
problem = gridfront.to_pymoo(case)
found = minimize(problem, SMSEMOA(pop_size=20, repair=problem.repair()), ("n_gen", 40), seed=1)

validation = gridfront.validate(case, found.F, schedules=[problem.schedule(x) for x in found.X])
print(validation)
assert validation.is_sound
