"""The system taken as one bus, with or without Kron's loss coefficients."""
