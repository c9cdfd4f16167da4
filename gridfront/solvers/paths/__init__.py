"""Bounds and solutions where each item follows a path through the periods, and all meet in a balance."""
