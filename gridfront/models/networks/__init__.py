"""What lies between the devices and the load: one bus, a DC grid or an AC grid."""
