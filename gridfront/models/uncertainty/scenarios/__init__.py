"""Worst cases, sigma points, budgets and given scenarios, in which the slack units follow."""
