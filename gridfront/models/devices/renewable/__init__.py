"""Renewable plants, with a forecast or with random sources."""
