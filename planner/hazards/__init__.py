"""One module per hazard: intensity at each asset over time."""
