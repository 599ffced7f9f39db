"""Links to instruments, a protocol for each role, and one file for each model."""
