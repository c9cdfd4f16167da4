"""Random inputs and their expectations."""
