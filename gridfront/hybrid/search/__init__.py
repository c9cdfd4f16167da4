"""The search for schedules: evolution, repair and local search, and how effort is shared among them."""
