"""Energy stores."""
