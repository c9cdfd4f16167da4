"""Series with timestamps: reading the times, and picking a window of them."""
