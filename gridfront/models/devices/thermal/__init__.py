"""Thermal units: output limits, ramps, curves, prohibited zones and commitment."""
