"""Dispatches as paths through their periods, with a price on every other row that joins them."""
