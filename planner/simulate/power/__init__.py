"""How much of the connected load can be served."""
