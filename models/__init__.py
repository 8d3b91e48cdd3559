"""Pyomo formulations: arrays in, model out. No files and no solving."""
