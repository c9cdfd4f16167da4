"""A case in operation: parts of its horizon, and the state that one part hands to the next."""
