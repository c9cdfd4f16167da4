"""The result of a solve as text, JSON, plots and a folder."""
