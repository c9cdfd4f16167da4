"""Sums of rippled one-variable curves over stages, tied by one balance a stage and by limits on steps."""
