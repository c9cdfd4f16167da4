"""The experiments of a paper: their runs, and the figures and the charts that are read from them."""
