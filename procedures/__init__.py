"""What an operator does: calibrate, and run the paper's test sequences."""
