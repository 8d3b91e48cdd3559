"""Hazards that follow the terrain."""
