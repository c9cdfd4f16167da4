"""The devices and the network of a case, put together for one outcome."""
