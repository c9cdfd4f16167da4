"""The records of a case that are no device, and what a device must tell the case."""
