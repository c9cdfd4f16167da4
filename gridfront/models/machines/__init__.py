"""What all equipment that may start and stop has in common: its keys, and its three statements."""
