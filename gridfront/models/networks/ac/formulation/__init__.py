"""The AC grid in Pyomo."""
