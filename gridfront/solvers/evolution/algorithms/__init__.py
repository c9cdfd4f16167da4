"""The evolutionary algorithms. The catalogue names them."""
