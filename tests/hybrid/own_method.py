"""A method of one's own: the whole of it, but for its line in the list."""

import numpy as np

from gridfront.solvers.driver.method import Declined, Method, ResultCode
from gridfront.solvers.front.archive import bound_everywhere


class CheapestEnds(Method):
    name = "cheapest ends"
    purpose = "Drops every row, and puts each column at its cheaper end."
    runs_when = "The case is linear."

    @classmethod
    def admit(cls, problem):
        return Declined("the case is not linear") if problem.program.groups else cls()

    def run(self, subproblem, budget, record):
        program = record.problem.program
        slopes = subproblem.weights @ program.linear[program.objective_rows]
        x = np.where(slopes < 0, program.upper, program.lower)
        record.prove(bound_everywhere(subproblem.weights, subproblem.weights @ program.objectives(x)))
        return ResultCode.EXHAUSTED
