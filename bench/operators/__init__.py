"""Whoever changes the connections, and what a person is told."""
