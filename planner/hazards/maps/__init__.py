"""Hazards from maps."""
