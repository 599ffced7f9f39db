"""A calibration's steps on the bench, and the constants that their readings give."""
