"""The methods that need only the compiled program. `hybrid.methods` lists them with the others."""
