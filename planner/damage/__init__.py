"""Fragility curves, repair times and scenario sampling."""
