"""Optimisation methods that know nothing of power systems."""
