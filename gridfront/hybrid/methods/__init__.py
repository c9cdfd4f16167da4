"""The general exact method, and the special ones that some cases allow."""
