"""What a run's points say together: sweeps, pulls, and the bounds of a job."""
