"""Compiled evaluation of whole populations."""
