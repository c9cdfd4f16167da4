"""The independent checker: plain NumPy, and no formula shared with the other two views."""
