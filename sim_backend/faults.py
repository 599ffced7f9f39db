"""Faults that strike the simulated bench at any message."""
