"""Winds that need no map."""
