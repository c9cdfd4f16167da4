"""The losses of the areas that ties join to the system's own bus, by Kron's formula."""
