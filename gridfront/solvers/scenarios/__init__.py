"""Two-stage programs, by decomposition over their scenarios."""
