"""Proven ranges, and Taylor models with a proven remainder, for the solutions of quadratic equations."""
