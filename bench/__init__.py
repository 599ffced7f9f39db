"""One bench in software: its config, safety, the receiver, calibrations and records."""
