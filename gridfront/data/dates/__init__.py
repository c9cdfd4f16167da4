"""The times of a table's rows: finding them, reading them, and matching series by them."""
