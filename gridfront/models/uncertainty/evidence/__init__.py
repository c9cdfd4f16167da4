"""The evidence model of Zhai and Shi."""
