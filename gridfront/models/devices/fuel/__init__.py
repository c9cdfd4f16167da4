"""Fuel that equipment draws from a bus, by its heat rate."""
