"""Reserve products, to which any equipment that can move may offer."""
