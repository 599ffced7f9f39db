"""The ways of testing that a calibration still holds."""
