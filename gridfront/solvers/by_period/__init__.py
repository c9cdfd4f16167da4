"""Lagrangian decomposition and dynamic programming, for problems whose periods nearly come apart."""
