"""What users write: bench, device and plan files."""
