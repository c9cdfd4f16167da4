"""A model as arrays: its linear part, its nonlinear terms, and the problems posed on it."""
