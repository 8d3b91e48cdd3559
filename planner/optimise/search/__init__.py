"""Local search on the simulator, which finds plans."""
