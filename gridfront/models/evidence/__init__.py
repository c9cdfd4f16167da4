"""Evidence theory: probability boxes, and what a case's uncertain inputs come to."""
