"""Scenarios drawn from hazard models."""
