"""HiGHS, Ipopt, bounds and epsilon-constraint fronts for any Pyomo model."""
