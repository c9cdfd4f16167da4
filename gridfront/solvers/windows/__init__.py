"""Long horizons, which are solved a window of periods at a time."""
