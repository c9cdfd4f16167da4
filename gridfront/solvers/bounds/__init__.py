"""Relaxations, and the lower bounds and prices that follow from their solutions."""
