"""Readers of other tools' file formats."""
