"""DC lines, whose flow is a decision."""
