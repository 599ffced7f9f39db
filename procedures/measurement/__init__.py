"""A measurement's steps on the bench. ``session`` takes a point in a given state."""
