"""Fronts, their bounds, indicators and decision methods."""
