"""What a method is, what it works on and with, and how methods together trace a front."""
