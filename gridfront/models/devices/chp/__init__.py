"""Units that supply power and heat together, within an operating region."""
