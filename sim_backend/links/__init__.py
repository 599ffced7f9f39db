"""The protocols over which the twins are served, on loopback."""
