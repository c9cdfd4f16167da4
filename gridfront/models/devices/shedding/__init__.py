"""Load that goes unserved, at a price."""
