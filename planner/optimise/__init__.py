"""Decomposition, search and rules of thumb."""
