"""Evolutionary algorithms on bare arrays."""
