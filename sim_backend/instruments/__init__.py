"""Simulated instruments, one file for each model. They speak the real models' command sets."""
