"""Pure functions from curves and losses to numbers."""
