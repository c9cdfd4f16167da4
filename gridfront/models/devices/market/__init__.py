"""Connections to an outside grid, over which power is bought and sold."""
