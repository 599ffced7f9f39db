"""Which states each command visits: a sweep, a pull, or a search."""
