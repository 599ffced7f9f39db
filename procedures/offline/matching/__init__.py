"""Matching networks, for a measured run or to a specification."""
