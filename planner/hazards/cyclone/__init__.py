"""Cyclones that follow a track."""
