"""Built-in systems with ordinary additions. Every addition is made up."""
