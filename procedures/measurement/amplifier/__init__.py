"""Amplifier mode: the through first, and then the device under drive."""
