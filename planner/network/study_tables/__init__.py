"""The tables with which a study adds to its network."""
