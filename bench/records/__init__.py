"""What jobs store: calibrations, runs, verifications and their raw readings."""
