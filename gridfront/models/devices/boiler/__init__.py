"""Boilers, which supply heat alone."""
