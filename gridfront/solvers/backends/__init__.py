"""Thin wrappers of HiGHS, Ipopt and the solvers that Pyomo finds."""
