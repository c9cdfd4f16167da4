"""Statuses are decided first, and then each scenario has a dispatch of its own."""
