"""Judges what others claim: a front, a single figure, or a paper's comparison table."""
