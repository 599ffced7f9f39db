"""The functions that work on files, with no instruments."""
