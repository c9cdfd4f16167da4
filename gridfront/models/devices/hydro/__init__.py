"""Cascades of reservoirs, each with a plant whose output depends on its volume and its discharge."""
