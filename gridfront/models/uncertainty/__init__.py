"""Models of uncertainty. They wrap a system, whatever its devices."""
