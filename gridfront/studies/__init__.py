"""What is built on solves: validating a front, comparing methods, stress tests and the papers."""
