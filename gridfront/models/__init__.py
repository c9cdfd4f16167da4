"""The mathematics of a case in three views. Nothing here calls a solver."""
