"""Summaries, tables, plots and stored results."""
