"""Pyomo blocks, one part of the power system to a file."""
