"""Ordinary faults: those that come one at a time, outside storms."""
