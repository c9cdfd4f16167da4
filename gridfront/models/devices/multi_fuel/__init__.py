"""Units that burn another fuel, with curves of its own, in each range of their output."""
