"""Validations, comparisons and reproductions as text, JSON, plots and folders."""
