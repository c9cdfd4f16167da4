"""PyPSA networks, with the meaning that PyPSA's own optimisation gives them."""
