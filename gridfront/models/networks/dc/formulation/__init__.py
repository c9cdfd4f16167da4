"""The DC grid in Pyomo."""
