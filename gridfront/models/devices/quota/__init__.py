"""Limits on what some members give, emit or do within a span of time."""
