"""Crews, switching, storage and power flow over time."""
