"""What a solve is asked to do, and what it found."""
