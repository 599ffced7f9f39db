"""The tests of a bench's wiring and tolerances. ``examine`` runs them in order."""
