"""A case as programs for the solvers, and the way between their variables and a schedule."""
