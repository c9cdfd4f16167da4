"""Converters, which take power at one bus and give it out at others."""
