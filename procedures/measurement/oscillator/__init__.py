"""Oscillator mode: the device first, as it sets the frequency, and then the through."""
