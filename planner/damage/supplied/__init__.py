"""Scenarios that the user supplies."""
