"""Whole jobs, from a study to a typed result."""
